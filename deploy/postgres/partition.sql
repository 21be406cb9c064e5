-- Splits cobandit's large tables by campaign, with their rows and indexes, in one transaction.
-- Stop the servers first, and run it as the role that they use: psql URL -f partition.sql
DO $$
DECLARE
    parts CONSTANT integer := 8;
    large text;
    definitions text[];
    definition text;
BEGIN
    -- The planner adds up the costs of all partitions, and would then compile plain look-ups.
    EXECUTE format('ALTER ROLE CURRENT_USER IN DATABASE %I SET jit = off', current_database());
    FOREACH large IN ARRAY ARRAY[
        'decisions', 'pending', 'outcomes', 'finals', 'examples', 'candidates', 'actions', 'events',
        'participants'
    ] LOOP
        CONTINUE WHEN (SELECT relkind FROM pg_class WHERE oid = large::regclass) = 'p';
        -- Later migrations find keys and indexes by their names, so those stay.
        definitions := ARRAY(
            SELECT format(
                'ALTER TABLE %I ADD CONSTRAINT %I %s', large, conname, pg_get_constraintdef(oid)
            )
            FROM pg_constraint WHERE conrelid = large::regclass AND contype = 'p'
            UNION ALL
            SELECT pg_get_indexdef(indexrelid)
            FROM pg_index WHERE indrelid = large::regclass AND NOT indisprimary
        );
        EXECUTE format('ALTER TABLE %I RENAME TO unpartitioned', large);
        EXECUTE format(
            'CREATE TABLE %I (LIKE unpartitioned INCLUDING DEFAULTS INCLUDING STORAGE)'
            ' PARTITION BY HASH (campaign_id)', large
        );
        FOR part IN 0 .. parts - 1 LOOP
            EXECUTE format(
                'CREATE TABLE %I PARTITION OF %I FOR VALUES WITH (MODULUS %s, REMAINDER %s)',
                large || '_' || part, large, parts, part
            );
        END LOOP;
        EXECUTE format('INSERT INTO %I SELECT * FROM unpartitioned', large);
        DROP TABLE unpartitioned;
        FOREACH definition IN ARRAY definitions LOOP
            EXECUTE definition;
        END LOOP;
    END LOOP;
END $$;
