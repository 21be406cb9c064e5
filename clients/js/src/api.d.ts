// Generated from the server's OpenAPI document by `make js-types`. Do not edit.
export type paths = Record<string, never>;
export type webhooks = Record<string, never>;
export interface components {
    schemas: {
        /** @description A candidate as the policy saw it. The fields are those of a Decision. */
        Choice: {
            index: number;
            action_id: string;
            probability: number | null;
            expected_reward: number | null;
            width: number | null;
            /** @description In a preview: why it is on the list, in words for people, such as "bought with p1". */
            reason: string;
            /** @description In a preview: its feature `title`, `name` or else `description`. */
            title: string;
            /** @description Whether a pin put it there. Its reward is then no evidence for the lift or for evaluation. */
            pinned: boolean;
        };
        /** @description One rule, and what it did to a list. */
        AppliedRule: {
            /** @description A field of Rules, or "availability". */
            rule: string;
            /** @description "campaign", "task" or "request". Empty for availability. */
            source: string;
            /** @description As JSON, cut short if it is long. */
            text: string;
            /** @description In words for people, such as "removed 12". */
            effect: string;
        };
        /** @description One answer. Fields 2 to 6 describe the chosen action, which is the first slot of a ranked list. */
        Decision: {
            /** @description The task, "/", and the request id. Empty for a preview or an empty list, which are not logged. */
            decision_id: string;
            /** @description The action's place among the candidates as they were offered, excluded ones included. */
            index: number;
            action_id: string;
            /** @description The probability with which this action was served here, ties and holdout included. It is never 0, and is 1 for a pin. A visitor's side of the holdout is settled, and so is taken as given.  `factor` gives it on the condition of the slots that were drawn earlier, so the product over the slots is the list's. So do the other policies under `max_per` or slots' own exclusions. Otherwise they give the probability of the action landing in that slot. */
            probability: number | null;
            /** @description With `width`, 0 for a browser's key. */
            expected_reward: number | null;
            /** @description A bonus for uncertainty, which gets little-known actions tried. An action's score is its expected reward plus its width. */
            width: number | null;
            /** @enum {string} */
            phase: "warmup" | "optimistic";
            model_version: number;
            /** @description Whether the holdout made this decision. */
            holdout: boolean;
            /** @description The ranked list, best first, if `slots` was set. */
            slots: components["schemas"]["Choice"][];
            /** @description With `explain`: each candidate that was scored, and its probability of being first. A campaign with events scores only a shortlist. A retry comes without it. */
            candidates: components["schemas"]["Choice"][];
            /** @description Whether this is the caller's own first candidate, as the campaign is in shadow mode. */
            shadow: boolean;
            /** @description The ids on offer that the catalogue does not have, or has retired. */
            left_out: string[];
            /** @description Why the list is shorter than was asked for, in words for people. Empty if it is not. */
            shortfall: string;
            /** @description In a preview, with `explain`, or if the list is empty: the rules that applied. */
            rules: components["schemas"]["AppliedRule"][];
            /** @description As in Choice, for the chosen action. */
            pinned: boolean;
        };
        /** @description A number, a flag, a category, tags or an embedding. Null is missing. */
        Feature: (number | boolean | string | null) | string[] | number[];
        /** Format: date-time */
        Timestamp: string;
        CandidateInput: {
            /** @description Optional, and unique in a request. An action with an id has an effect of its own, which all tasks learn together. A new action has a large width, so it gets tried. */
            action_id?: (string | number) | null;
            vector?: number[] | null;
            features?: {
                [key: string]: components["schemas"]["Feature"];
            } | null;
            /** @description Optional. It is served only from the first of these times, and only before the second. */
            available_from?: components["schemas"]["TimestampInput"] | null;
            available_until?: components["schemas"]["TimestampInput"] | null;
        } | (string | number);
        /** @description A list of rows. */
        Matrix: number[][];
        /** @description One place in a ranked list. */
        SlotInput: {
            /** @description Optional. A reward may name it. */
            id?: (string | number) | null;
            /** @description Ids that must not be chosen for this slot. */
            exclude?: (string | number)[] | null;
        };
        ItemStatus: {
            code: string;
            message: string;
        };
        SelectActionResult: {
            decision?: components["schemas"]["Decision"];
            error?: components["schemas"]["ItemStatus"];
        };
        SelectActionsResponse: {
            /** @description One for each request, in order. */
            results: components["schemas"]["SelectActionResult"][];
        };
        /** @description The candidates come in one of four ways: `candidates`; `matrix`, with or without `action_ids`; `action_ids` alone, from the catalogue; or `whole_catalogue`. */
        SelectActionRequest: {
            /** @description May be empty inside a batch. */
            campaign?: (string | number) | null;
            /** @description A task exists from its first decision or event. */
            task: string | number;
            /** @description Optional, and without "/". A retry with the same task and id returns the first answer. It is ALREADY_EXISTS if the request differs, or if an action of that answer is no longer on offer. */
            request_id?: (string | number) | null;
            candidates?: components["schemas"]["CandidateInput"][] | null;
            /** @description One row for each candidate. */
            matrix?: components["schemas"]["Matrix"] | null;
            /** @description Alone, they name actions of the catalogue. One that is unknown or retired is left out. */
            action_ids?: (string | number)[] | null;
            /** @description Every live action of the campaign and of this task, in the order of their ids. */
            whole_catalogue?: boolean | null;
            /** @description Ids that must not be chosen. They may be unknown or retired. */
            exclude?: (string | number)[] | null;
            /** @description Features of the visitor or the moment. The policy learns how each goes with each feature and id of the candidates. It needs a campaign of named features. */
            context?: {
                [key: string]: components["schemas"]["Feature"];
            } | null;
            /** @description Asks for a ranked list of this many actions with no repeats, or of all on offer if they are fewer. Only `max_per` keeps similar ones apart. `factor` draws the list slot by slot. The other policies sort by score, and shuffle ties. */
            slots?: number | null;
            /** @description Asks for `Decision.candidates`. */
            explain?: boolean | null;
            /** @description Says that the decision may never be shown, such as one below the fold. It then teaches nothing unless ActivateDecision is called within its window, before or after its rewards. */
            deferred?: boolean | null;
            /** @description In place of `slots`: a ranked list whose slots have ids, or exclusions of their own. With such exclusions, every policy fills the list slot by slot, and keeps back what a later slot needs. */
            named_slots?: components["schemas"]["SlotInput"][] | null;
            /** @description Each of `candidates` that has only an id is the catalogue's action, if there is a catalogue. */
            fill_from_catalogue?: boolean | null;
            /** @description Optional. Whom the list is for: a person or a session, as in their events. */
            visitor?: (string | number) | null;
            /** @description Ids of what the visitor is looking at, such as a product page or a basket. The list goes with them, and never holds them. They may be unknown or retired. */
            viewing?: (string | number)[] | null;
            /** @description Asks for the best list, with no exploration. Nothing is logged, so the answer has no id. It always has `slots`. */
            preview?: boolean | null;
            /** @description These four are as in Rules, and add to the saved ones. If rules leave too few actions, a list is shorter, and may be empty. A request without `slots` is then FAILED_PRECONDITION. */
            filter?: {
                [key: string]: unknown;
            } | null;
            pins?: {
                [key: string]: string | number;
            } | null;
            max_per?: {
                [key: string]: number;
            } | null;
            exclude_had?: (string | number)[] | null;
            /** @description The ids of the list that you would otherwise show. It comes first in your own order, which shadow mode and the holdout "first" serve. They may be unknown or retired. */
            baseline?: (string | number)[] | null;
        };
        ReportRewardResponse: {
            /** @description False if it changed nothing: a retry, or a further reward where only the first counts. */
            counted: boolean;
        };
        ReportRewardResult: {
            /** @description As in ReportRewardResponse. */
            counted?: boolean;
            error?: components["schemas"]["ItemStatus"];
        };
        ReportRewardsResponse: {
            /** @description One for each request, in order. */
            results: components["schemas"]["ReportRewardResult"][];
        };
        /** @description The reward is learned with the features that the action had when it was shown. */
        ReportRewardRequest: {
            /** @description May be empty inside a batch. */
            campaign?: (string | number) | null;
            decision_id: string | number;
            /** @description Required. Higher is better, on any scale. Send all of a campaign's rewards in one unit. */
            reward: number;
            /** @description The best expected reward on offer minus the chosen one's, where the caller knows it. */
            regret?: number | null;
            /** @description The slot of a ranked list, counted from 0. */
            slot?: number | null;
            /** @description Tells a further reward from a retry when rewards are summed. Without it, a value that the slot already has is taken for a retry. */
            reward_id?: (string | number) | null;
            /** @description In place of `slot`: the id of one of the request's `named_slots`. */
            slot_id?: (string | number) | null;
            /** @description In place of `slot`: the action that earned the reward. */
            action_id?: (string | number) | null;
            /** @description Says that `slot` was not given, which the wire cannot tell from 0. A reward for a list of several is then refused unless it names an action or a `slot_id`. Set it whenever you give no slot, as the Python clients and HTTP do. */
            without_slot?: boolean | null;
        };
        CancelDecisionResponse: Record<string, never>;
        ActivateDecisionResponse: Record<string, never>;
        RefreshResponse: {
            /** @description The model now in use. */
            model_version: number;
        };
        RecordResult: {
            /** @description False if the campaign had this event already. A browser's key is never told that. */
            counted?: boolean;
            error?: components["schemas"]["ItemStatus"];
        };
        RecordEventsResponse: {
            /** @description One for each event, in order. */
            results: components["schemas"]["RecordResult"][];
        };
        /** @description Something that a visitor did with an action: a view, a play, a purchase. */
        EventInput: {
            /** @description A task exists from its first decision or event. */
            task: string | number;
            /** @description A person or a session. It belongs to the task, unless the campaign has `shared_visitors`. */
            visitor: string | number;
            /** @description It need not be in the catalogue yet. */
            action_id: string | number;
            /** @description Any name, such as "view" or "purchase". */
            kind: string | number;
            /** @description Unset, or in the future, it is now. Events may come late and in any order. */
            time?: components["schemas"]["TimestampInput"] | null;
            /** @description An amount, such as the price paid. */
            value?: number | null;
            /** @description Unique in the task, so that the event counts once however often it is sent. An id that is used again for another action or kind gets ALREADY_EXISTS.  Without an id, events count once if they agree in all the fields above. Without a time either, each one counts. An export always has an id. */
            event_id?: (string | number) | null;
            /** @description Only in an export: its place among the campaign's events, in the order of their recording. */
            number?: number | null;
        };
        MergeVisitorsResponse: Record<string, never>;
        /** @description Something that a visitor did with an action: a view, a play, a purchase. */
        Event: {
            /** @description A task exists from its first decision or event. */
            task: string;
            /** @description A person or a session. It belongs to the task, unless the campaign has `shared_visitors`. */
            visitor: string;
            /** @description It need not be in the catalogue yet. */
            action_id: string;
            /** @description Any name, such as "view" or "purchase". */
            kind: string;
            /** @description Unset, or in the future, it is now. Events may come late and in any order. */
            time: components["schemas"]["Timestamp"] | null;
            /** @description An amount, such as the price paid. */
            value: number | null;
            /** @description Unique in the task, so that the event counts once however often it is sent. An id that is used again for another action or kind gets ALREADY_EXISTS.  Without an id, events count once if they agree in all the fields above. Without a time either, each one counts. An export always has an id. */
            event_id: string;
            /** @description Only in an export: its place among the campaign's events, in the order of their recording. */
            number: number;
        };
        ExportEventsResponse: {
            /** @description By `number`. A visitor who was merged has the id of whom they became. */
            events: components["schemas"]["Event"][];
            /** @description Empty on the last page. */
            next_page_token: string;
            /** @description With `cursor`, on the last page: that of the next export. */
            next_cursor: string;
        };
        Struct: {
            [key: string]: number | "value";
        };
        /** @description All settings are optional. UpdateCampaign changes those that are marked "Live", and RebuildCampaign changes any. */
        Settings: {
            /** @description The learning algorithm. Unset, it is "adaptive" if `dimension` or `max_dimension` is set, and otherwise "factor".  - "factor" suits ids, context and clicks. - "adaptive" suits dense vectors. - "independent" is one LinUCB for each task, with nothing shared. It is a baseline. - "paper" is Lin and Moothedath's algorithm, for reproducing their paper. */
            policy?: string;
            /** @description The length of every feature vector. Unset, the campaign takes named features. */
            dimension?: number;
            /** @description The most columns that a linear policy gives to named features, from 16 to 2,048. `factor` needs no such bound, and refuses this setting. */
            max_dimension?: number;
            /** @description Makes the random choices repeatable. The random numbers behind a decision then depend only on how many decisions came before it, and not on batching, retries, refused items or restarts. So the same calls in the same order give the same choices, on these conditions:  - Under `adaptive`, which refits in the background, Refresh must follow each batch of rewards. `factor` needs it only after an import, an erasure, or a new `half_life` or `max_rank`. - The rewards that end the warm-up must come in one batch. Except under `factor`, that call waits for the first fit. - Half-lives, misses, closing windows and the steps of a rebuild follow the clock. - Another release, processor or BLAS may round differently. */
            seed?: number;
            /** @description Live. How much the policy tries uncertain actions. It multiplies every width and, under `factor`, the randomness of the choice. At 0, the policy always takes the highest expected reward. */
            exploration?: number;
            /** @description Live. The most columns that the basis may have. Unset, the most is 32, and `factor` never goes above that. `factor`'s latent vectors have 4 numbers, or this many if it is fewer. */
            max_rank?: number;
            /** @description The ridge penalty λ, at least 1e-12. */
            ridge?: number;
            /** @description The paper's r. Unset, it is put at the widest gap between the singular values. It is never more than the number of tasks in the warm-up. */
            rank?: number;
            /** @description The paper's T. Unset, it is the number of tasks seen so far. Set it if the tasks do not all start together, or the first task can end the warm-up alone. */
            tasks?: number;
            /** @description The paper's N₁. The warm-up ends after `warmup_rounds` × `tasks` rewards. */
            warmup_rounds?: number;
            /** @description The paper's N. It only enters the bounded radius: the campaign does not stop there. If it is set, it must exceed `warmup_rounds`. */
            horizon?: number;
            /** @description The paper's σ. Unset, it is estimated from the residuals of the warm-up. */
            noise?: number;
            /** @description The paper's S. Unset, it is the longest weight vector that the warm-up gives any task. */
            weight_bound?: number;
            /** @description The paper's L. Unset, it is the longest feature vector in the warm-up. */
            feature_bound?: number;
            /** @description The paper's C̃. In the spectral step, a reward counts as 0 if its square is over this many times the mean square. */
            truncation?: number;
            /** @description The paper's δ. */
            failure_probability?: number;
            /** @description The paper's δ₀. */
            subspace_error?: number;
            /** @description The confidence ellipsoid: "subspace" (r × r), or the paper's own "full" (d × d). */
            ellipsoid?: string;
            /** @description The radius of the paper's Theorem 1: "bounded" (β′) or "growing" (β). */
            radius?: string;
            /** @description Live. The seconds that a decision waits for rewards, from 1 to 2,592,000 (30 days). A change applies to later decisions. A reward that comes after the window is refused with OUT_OF_RANGE. Learning does not wait for it. */
            reward_window?: number;
            /** @description What a decision without a reward, a miss, counts as. Unset, the traffic decides: it counts as 0 if rewards are all positive and most decisions get none, and otherwise teaches nothing.  A reward is learned when it comes. A miss is counted once most rewards for its action would have come, and is corrected if one comes later in the window. */
            default_reward?: number;
            /** @description Live. A decision without a reward teaches nothing, whatever the traffic looks like. It suits ratings that few people give. Misses whose windows are still open are taken back. */
            ignore_silence?: boolean;
            /** @description What several rewards for one slot count as: the "first", or their "sum". Unset, a second reward with another value is refused with ALREADY_EXISTS. */
            aggregation?: string;
            /** @description Live. The seconds in which an outcome's weight halves, counted from its decision. Use it when tastes change. Unset, `factor` finds its own rate, and the other policies forget nothing.  What the tasks share is learned from the same outcomes, so it decays too, and a task that is silent for long enough starts again as a new one. Except under `factor`, weights move in steps of a sixteenth of the half-life.  Forgetting costs reward while tastes stand still. Choose a half-life in which a task gets many rewards, and well above their delay. If the whole campaign remembers only some dozens of rewards, `adaptive` can take everything for noise and stay there. */
            half_life?: number;
            /** @description Live. The share of traffic, from 0 to below 1, that the policy does not serve: whole visitors, or single decisions where a request names none. They are drawn at random, and are the baseline of the lift. The policy learns from them too. A change begins a new period of the lift. */
            holdout?: number;
            /** @description Live. What the holdout is shown, under the same rules as the policy:  - "random": any candidates. - "best_sellers": those with which the most visitors of the task lately had an event. Nobody is held out until the campaign has events. - "first": the request's `baseline`, and then its candidates in their order. A request for the whole catalogue must have a baseline, after which come best sellers. */
            holdout_choice?: string;
            /** @description Live. The seconds that a decision stays in the log after its window closes, or after its import. Unset, it stays for good.  A row usually goes within 20 s of that time. It waits for a rebuild or an erasure to end and, under `factor`, for a snapshot that covers it. A candidate's features go up to an hour after the last decision that listed them. */
            retention?: number;
            /** @description Live. The caller's own order, as for "first", is always served, while the policy learns and logs what it would have chosen. No holdout is drawn meanwhile. */
            shadow?: boolean;
            /** @description Live. What each kind of event is worth as a reward, such as {"click": 1, "purchase": 5}. Each key is a kind, and each value is a number, or the text "value" for the event's own value.  An event of such a kind rewards the latest open decision of its task that showed its action to its visitor before the event's time. That is looked for among the visitor's last 1,000 slots.  While it is set, a slot's rewards add up, and a slot without one counts as 0. A kind with a number counts once for a slot, so a second click adds nothing, unless `aggregation` is "sum". With "first", only the first event counts. A change replaces the whole setting, and applies to later events. */
            event_rewards?: components["schemas"]["Struct"];
            /** @description Whether a visitor's id means one person in all tasks, as when they share a login. Their events in any task then shape their lists in every task. Unset, `u7` at two tasks is two people. A rebuild can change it only while the campaign has no events. */
            shared_visitors?: boolean;
        };
        /** @description The policy's mean reward minus the holdout's, in one period. A period ends when `holdout`, `holdout_choice`, `shadow` or `event_rewards` changes, or a rebuild changes any setting. It includes the warm-up, and a task that sends junk counts in full.  Where requests name a visitor, the unit is the visitor with all their rewards since their first list. Those are their `event_rewards` if that is set, whether or not a list had shown the action. Two visitors who are merged count as one, on the side of whoever got a list first.  Elsewhere the unit is the outcome. Where misses are counted or rewards summed, a decision enters once nearly all rewards would have come. Otherwise it compares the decisions that got a reward. The slots of a list count as fully correlated. A pinned slot's reward counts in neither unit. */
        Lift: {
            /** @description How many units each side has. */
            policy_outcomes: number;
            holdout_outcomes: number;
            policy_mean: number | null;
            holdout_mean: number | null;
            /** @description With `upper`, a 95% confidence sequence: an interval that holds however often one looks. It rests on a normal approximation, and is wider than one meant for a single look. It is infinite until each side has 50 units and the rewards differ. */
            lower: number | null;
            upper: number | null;
            /** @description "visitors" or "outcomes". */
            unit: string;
            /** @description Of the period. The present one has no end. */
            start_time: components["schemas"]["Timestamp"] | null;
            end_time: components["schemas"]["Timestamp"] | null;
            /** @description The settings of the period. */
            holdout: number | null;
            holdout_choice: string;
        };
        /** @description A rebuild or an erasure. A campaign remembers its last 20. */
        Job: {
            id: string;
            /** @description "rebuild", "forget" or "delete_task". */
            kind: string;
            create_time: components["schemas"]["Timestamp"] | null;
            /** @description What it is doing now, as a word for people. Stages may change between releases. */
            stage: string;
            /** @description How far the stage has come, in decisions. Both are 0 if it does not go through the log. */
            done: number;
            total: number;
            /** @description Events, and entries of the log, that it has erased. */
            erased: number;
            finished: boolean;
            /** @description Why it gave up learning again, if it did. The campaign then goes on as it was. */
            error: string;
        };
        /** @description Something about a campaign's latest traffic that its owner should look at. */
        Finding: {
            /** @description Such as "same_reward". It stays the same between releases, which the words may not. */
            code: string;
            problem: string;
            cure: string;
        };
        /** @description Tasks that share one representation, policy, feature space and reward rule. */
        Campaign: {
            name: string;
            /** @description Those that were set, and always the policy. */
            settings: components["schemas"]["Settings"] | null;
            create_time: components["schemas"]["Timestamp"] | null;
            tasks: number;
            decisions: number;
            /** @description Rewards accepted. A repeated one counts once. */
            rewards: number;
            /** @description Outcomes learned, misses included. A ranked list has one for each slot. */
            learned: number;
            /** @enum {string} */
            phase: "warmup" | "optimistic";
            /** @description Counts the published refits. */
            model_version: number;
            /** @description Rows of `basis`. With named features it grows. `factor` lists only actions' features, up to 2,048, and outside GetCampaign only those that the last refit knew. */
            dimension: number;
            rank: number;
            /** @description B: dimension x rank, with orthonormal columns. Not in ListCampaigns. */
            basis: components["schemas"]["Matrix"] | null;
            /** @description With named features, what each row of `basis` stands for, such as `price`, `colour=red` or `text[0]`. `factor` also lists the features of the latest open decisions, with zeros in `basis`, so that you can check how yours are read. Not in ListCampaigns. */
            feature_names: string[];
            /** @description Set while the campaign has a holdout: of the present period. Its unit is the visitor, unless too few requests name one. */
            lift: components["schemas"]["Lift"] | null;
            /** @description For each unit that has any data in the last 50 periods, the latest first. */
            lifts: components["schemas"]["Lift"][];
            /** @description How much reward each slot of a ranked list gets, as a share of the first slot's. */
            slot_exposures: number[];
            /** @description Tasks that send junk, and have lost most of their weight in the shared model. */
            muted_tasks: number;
            /** @description How much the feature of each row of `basis` varies, in its own units. Only `adaptive` measures that: other policies give 1. Not in ListCampaigns. */
            feature_spreads: number[];
            /** @description Entries that retention has removed from the log, and that a rebuild could not learn from. */
            pruned: number;
            /** @description Rebuilds and erasures that have not finished. Not in ListCampaigns. */
            jobs: components["schemas"]["Job"][];
            /** @description What may keep it from learning. Only in GetCampaign. */
            findings: components["schemas"]["Finding"][];
            /** @description Whether a decision without a reward counts as a miss, by its settings or by its traffic. */
            counts_misses: boolean;
            /** @description Set if it counts misses, and some are still to come. Earlier decisions have had nearly all of their rewards. Later ones would give a slanted picture, as rewards come before misses. */
            settled_time: components["schemas"]["Timestamp"] | null;
            /** @description Events that it holds. */
            events: number;
            /** @description When rewards changed in a way that the model noticed: the latest 16 times, oldest first. Each is that of decisions soon after the change. */
            change_times: components["schemas"]["Timestamp"][];
        };
        /** @description All settings are optional. UpdateCampaign changes those that are marked "Live", and RebuildCampaign changes any. */
        SettingsInput: {
            /** @description The learning algorithm. Unset, it is "adaptive" if `dimension` or `max_dimension` is set, and otherwise "factor".  - "factor" suits ids, context and clicks. - "adaptive" suits dense vectors. - "independent" is one LinUCB for each task, with nothing shared. It is a baseline. - "paper" is Lin and Moothedath's algorithm, for reproducing their paper. */
            policy?: (string | number) | null;
            /** @description The length of every feature vector. Unset, the campaign takes named features. */
            dimension?: number | null;
            /** @description The most columns that a linear policy gives to named features, from 16 to 2,048. `factor` needs no such bound, and refuses this setting. */
            max_dimension?: number | null;
            /** @description Makes the random choices repeatable. The random numbers behind a decision then depend only on how many decisions came before it, and not on batching, retries, refused items or restarts. So the same calls in the same order give the same choices, on these conditions:  - Under `adaptive`, which refits in the background, Refresh must follow each batch of rewards. `factor` needs it only after an import, an erasure, or a new `half_life` or `max_rank`. - The rewards that end the warm-up must come in one batch. Except under `factor`, that call waits for the first fit. - Half-lives, misses, closing windows and the steps of a rebuild follow the clock. - Another release, processor or BLAS may round differently. */
            seed?: number | null;
            /** @description Live. How much the policy tries uncertain actions. It multiplies every width and, under `factor`, the randomness of the choice. At 0, the policy always takes the highest expected reward. */
            exploration?: number | null;
            /** @description Live. The most columns that the basis may have. Unset, the most is 32, and `factor` never goes above that. `factor`'s latent vectors have 4 numbers, or this many if it is fewer. */
            max_rank?: number | null;
            /** @description The ridge penalty λ, at least 1e-12. */
            ridge?: number | null;
            /** @description The paper's r. Unset, it is put at the widest gap between the singular values. It is never more than the number of tasks in the warm-up. */
            rank?: number | null;
            /** @description The paper's T. Unset, it is the number of tasks seen so far. Set it if the tasks do not all start together, or the first task can end the warm-up alone. */
            tasks?: number | null;
            /** @description The paper's N₁. The warm-up ends after `warmup_rounds` × `tasks` rewards. */
            warmup_rounds?: number | null;
            /** @description The paper's N. It only enters the bounded radius: the campaign does not stop there. If it is set, it must exceed `warmup_rounds`. */
            horizon?: number | null;
            /** @description The paper's σ. Unset, it is estimated from the residuals of the warm-up. */
            noise?: number | null;
            /** @description The paper's S. Unset, it is the longest weight vector that the warm-up gives any task. */
            weight_bound?: number | null;
            /** @description The paper's L. Unset, it is the longest feature vector in the warm-up. */
            feature_bound?: number | null;
            /** @description The paper's C̃. In the spectral step, a reward counts as 0 if its square is over this many times the mean square. */
            truncation?: number | null;
            /** @description The paper's δ. */
            failure_probability?: number | null;
            /** @description The paper's δ₀. */
            subspace_error?: number | null;
            /** @description The confidence ellipsoid: "subspace" (r × r), or the paper's own "full" (d × d). */
            ellipsoid?: (string | number) | null;
            /** @description The radius of the paper's Theorem 1: "bounded" (β′) or "growing" (β). */
            radius?: (string | number) | null;
            /** @description Live. The seconds that a decision waits for rewards, from 1 to 2,592,000 (30 days). A change applies to later decisions. A reward that comes after the window is refused with OUT_OF_RANGE. Learning does not wait for it. */
            reward_window?: number | null;
            /** @description What a decision without a reward, a miss, counts as. Unset, the traffic decides: it counts as 0 if rewards are all positive and most decisions get none, and otherwise teaches nothing.  A reward is learned when it comes. A miss is counted once most rewards for its action would have come, and is corrected if one comes later in the window. */
            default_reward?: number | null;
            /** @description Live. A decision without a reward teaches nothing, whatever the traffic looks like. It suits ratings that few people give. Misses whose windows are still open are taken back. */
            ignore_silence?: boolean | null;
            /** @description What several rewards for one slot count as: the "first", or their "sum". Unset, a second reward with another value is refused with ALREADY_EXISTS. */
            aggregation?: (string | number) | null;
            /** @description Live. The seconds in which an outcome's weight halves, counted from its decision. Use it when tastes change. Unset, `factor` finds its own rate, and the other policies forget nothing.  What the tasks share is learned from the same outcomes, so it decays too, and a task that is silent for long enough starts again as a new one. Except under `factor`, weights move in steps of a sixteenth of the half-life.  Forgetting costs reward while tastes stand still. Choose a half-life in which a task gets many rewards, and well above their delay. If the whole campaign remembers only some dozens of rewards, `adaptive` can take everything for noise and stay there. */
            half_life?: number | null;
            /** @description Live. The share of traffic, from 0 to below 1, that the policy does not serve: whole visitors, or single decisions where a request names none. They are drawn at random, and are the baseline of the lift. The policy learns from them too. A change begins a new period of the lift. */
            holdout?: number | null;
            /** @description Live. What the holdout is shown, under the same rules as the policy:  - "random": any candidates. - "best_sellers": those with which the most visitors of the task lately had an event. Nobody is held out until the campaign has events. - "first": the request's `baseline`, and then its candidates in their order. A request for the whole catalogue must have a baseline, after which come best sellers. */
            holdout_choice?: (string | number) | null;
            /** @description Live. The seconds that a decision stays in the log after its window closes, or after its import. Unset, it stays for good.  A row usually goes within 20 s of that time. It waits for a rebuild or an erasure to end and, under `factor`, for a snapshot that covers it. A candidate's features go up to an hour after the last decision that listed them. */
            retention?: number | null;
            /** @description Live. The caller's own order, as for "first", is always served, while the policy learns and logs what it would have chosen. No holdout is drawn meanwhile. */
            shadow?: boolean | null;
            /** @description Live. What each kind of event is worth as a reward, such as {"click": 1, "purchase": 5}. Each key is a kind, and each value is a number, or the text "value" for the event's own value.  An event of such a kind rewards the latest open decision of its task that showed its action to its visitor before the event's time. That is looked for among the visitor's last 1,000 slots.  While it is set, a slot's rewards add up, and a slot without one counts as 0. A kind with a number counts once for a slot, so a second click adds nothing, unless `aggregation` is "sum". With "first", only the first event counts. A change replaces the whole setting, and applies to later events. */
            event_rewards?: components["schemas"]["Struct"] | null;
            /** @description Whether a visitor's id means one person in all tasks, as when they share a login. Their events in any task then shape their lists in every task. Unset, `u7` at two tasks is two people. A rebuild can change it only while the campaign has no events. */
            shared_visitors?: boolean | null;
        };
        ListCampaignsResponse: {
            /** @description By name. */
            campaigns: components["schemas"]["Campaign"][];
            /** @description Empty on the last page. */
            next_page_token: string;
        };
        FieldMask: string[];
        /** @description It matches a category, one of several tags, or the number that `value` reads as. */
        ContextValueInput: {
            name?: (string | number) | null;
            value?: (string | number) | null;
        };
        CountMatchesResponse: {
            /** @description Entries of the log whose context has the value. */
            matching: number;
            /** @description All its entries. */
            total: number;
        };
        DeleteCampaignResponse: Record<string, never>;
        /** @description Another task, and how far its weights are. */
        Neighbour: {
            task: string;
            distance: number | null;
        };
        /** @description One learner in a campaign. It exists from its first decision or event. */
        Task: {
            name: string;
            create_time: components["schemas"]["Timestamp"] | null;
            /** @description Rewards accepted. */
            rewards: number;
            /** @description Outcomes learned, misses included. */
            learned: number;
            /** @description Its weight in the shared model: 1, or less if it sends junk. */
            influence: number | null;
            /** @description w: its place in the shared subspace. In ListTasks only if asked for. */
            weights: number[];
            /** @description rank x rank. Not in ListTasks. */
            gram: components["schemas"]["Matrix"] | null;
            /** @description The model that `weights` and `gram` belong to. */
            model_version: number;
            /** @description The most alike first, if asked for. */
            nearest: components["schemas"]["Neighbour"][];
        };
        ListTasksResponse: {
            /** @description By name. */
            tasks: components["schemas"]["Task"][];
            /** @description Empty on the last page. */
            next_page_token: string;
        };
        DeleteTaskResponse: Record<string, never>;
        PutActionsResponse: {
            /** @description With `only_new`, how many were stored. */
            added: number;
        };
        UpdateActionsResponse: Record<string, never>;
        RetireActionsResponse: Record<string, never>;
        /** @description An action with its features: `vector` in a campaign with a dimension, `features` in one without. */
        Candidate: {
            /** @description Optional, and unique in a request. An action with an id has an effect of its own, which all tasks learn together. A new action has a large width, so it gets tried. */
            action_id: string;
            vector: number[];
            features: {
                [key: string]: components["schemas"]["Feature"];
            };
            /** @description Optional. It is served only from the first of these times, and only before the second. */
            available_from: components["schemas"]["Timestamp"] | null;
            available_until: components["schemas"]["Timestamp"] | null;
        };
        ListActionsResponse: {
            /** @description The live ones, by id. */
            actions: components["schemas"]["Candidate"][];
            /** @description Empty on the last page. */
            next_page_token: string;
        };
        SetRulesResponse: Record<string, never>;
        /** @description Saved rules. The campaign's, the task's and the request's all apply. */
        RulesInput: {
            /** @description Only actions whose features pass are served, such as {"price": {"$lt": 20}, "brand": "a"}. All keys must hold. Each is a feature, or `$and` or `$or` with a list of filters. A feature takes a plain value, or any of `$eq`, `$ne`, `$lt`, `$lte`, `$gt`, `$gte`, `$in`, `$nin` and `$exists`.  On tags, a value matches if any tag does. A missing feature passes only `$ne`, `$nin` and `"$exists": false`. 7 equals "7", and true equals 1. `action_id` is the action's id. */
            filter?: {
                [key: string]: unknown;
            } | null;
            /** @description The action that a slot must have, by slots from 0. A pin gives way if another rule removes its action, or if it is not on offer. Of two for one slot or action, the task's wins, and then the campaign's. A pin moves up if too few actions are left to reach its slot. */
            pins?: {
                [key: string]: string | number;
            } | null;
            /** @description The most actions in a list that may share a value of a feature, pins included. Each tag counts. Actions that lack the feature are not limited. */
            max_per?: {
                [key: string]: number;
            } | null;
            /** @description Kinds of event. An action with which the visitor has ever had one is not served. */
            exclude_had?: (string | number)[] | null;
            /** @description Ids that are not served. */
            exclude?: (string | number)[] | null;
        };
        /** @description Saved rules. The campaign's, the task's and the request's all apply. */
        Rules: {
            /** @description Only actions whose features pass are served, such as {"price": {"$lt": 20}, "brand": "a"}. All keys must hold. Each is a feature, or `$and` or `$or` with a list of filters. A feature takes a plain value, or any of `$eq`, `$ne`, `$lt`, `$lte`, `$gt`, `$gte`, `$in`, `$nin` and `$exists`.  On tags, a value matches if any tag does. A missing feature passes only `$ne`, `$nin` and `"$exists": false`. 7 equals "7", and true equals 1. `action_id` is the action's id. */
            filter: {
                [key: string]: unknown;
            } | null;
            /** @description The action that a slot must have, by slots from 0. A pin gives way if another rule removes its action, or if it is not on offer. Of two for one slot or action, the task's wins, and then the campaign's. A pin moves up if too few actions are left to reach its slot. */
            pins: {
                [key: string]: string;
            };
            /** @description The most actions in a list that may share a value of a feature, pins included. Each tag counts. Actions that lack the feature are not limited. */
            max_per: {
                [key: string]: number;
            };
            /** @description Kinds of event. An action with which the visitor has ever had one is not served. */
            exclude_had: string[];
            /** @description Ids that are not served. */
            exclude: string[];
        };
        /** @description One change of settings or of saved rules. A platform's key is not told what the settings are. */
        Change: {
            time: components["schemas"]["Timestamp"] | null;
            /** @description Empty if it is for all tasks. */
            task: string;
            /** @description In words for people, such as "holdout: 0.1 → 0.2". */
            summary: string;
            /** @description The name of the key that made it, if there was one. */
            key: string;
            /** @description Whether a new period of the lift began with it. */
            begins_period: boolean;
            /** @description One of these is set, as it was from then on. */
            settings: components["schemas"]["Settings"] | null;
            rules: components["schemas"]["Rules"] | null;
            /** @description Among the campaign's, from 1. */
            number: number;
        };
        ListChangesResponse: {
            /** @description The latest first. */
            changes: components["schemas"]["Change"][];
            /** @description Empty on the last page. */
            next_page_token: string;
        };
        ImportResult: {
            /** @description False if the log had this entry already. If that has another action, it is ALREADY_EXISTS. */
            counted?: boolean;
            error?: components["schemas"]["ItemStatus"];
        };
        ImportLogResponse: {
            /** @description One for each entry, in order. */
            results: components["schemas"]["ImportResult"][];
        };
        /** @description One action that was shown, and what came of it. A ranked list has one for each slot. */
        LogEntryInput: {
            task?: (string | number) | null;
            /** @description With the task and the slot, what makes an entry unique. Required, and without "/". */
            request_id?: (string | number) | null;
            slot?: number | null;
            /** @description With the features that it had then. */
            action?: components["schemas"]["CandidateInput"] | null;
            context?: {
                [key: string]: components["schemas"]["Feature"];
            } | null;
            /** @description Unset if there is none. A default reward that was learned is given here. */
            reward?: number | null;
            probability?: number | null;
            /** @description Of the decision. An import without it is taken to be from now. */
            time?: components["schemas"]["TimestampInput"] | null;
            /** @description Whether a pin put it there. It is then no evidence for evaluation. */
            pinned?: boolean | null;
            /** @description When the slot was drawn among its list's, from 0. Unset, that is its `slot`, or it is pinned. `probability` may depend on the earlier turns, so only turn 0 can be evaluated on its own. */
            turn?: number | null;
            /** @description The rest is ignored on import. */
            state?: ("open" | "learned" | "expired" | "cancelled" | "deferred") | null;
            holdout?: boolean | null;
            model_version?: number | null;
            /** @description With `with_candidates`, in the slot that was drawn first: all that could have been chosen, in order. Empty for an import, a decision of the first release, or a catalogue of over 100 actions. */
            candidates?: components["schemas"]["CandidateInput"][] | null;
            /** @description The place of `action` among those. */
            chosen?: number | null;
            /** @description How many could have been chosen, also of a large catalogue. 0 if that was not logged. */
            offered?: number | null;
            /** @description Of the import that it came with, if that had an id. */
            import_id?: (string | number) | null;
            /** @description With `sample_imports`, from 1. Entries that share it were imported one after another. */
            run?: number | null;
        };
        /** @description One action that was shown, and what came of it. A ranked list has one for each slot. */
        LogEntry: {
            task: string;
            /** @description With the task and the slot, what makes an entry unique. Required, and without "/". */
            request_id: string;
            slot: number;
            /** @description With the features that it had then. */
            action: components["schemas"]["Candidate"] | null;
            context: {
                [key: string]: components["schemas"]["Feature"];
            };
            /** @description Unset if there is none. A default reward that was learned is given here. */
            reward: number | null;
            probability: number | null;
            /** @description Of the decision. An import without it is taken to be from now. */
            time: components["schemas"]["Timestamp"] | null;
            /** @description Whether a pin put it there. It is then no evidence for evaluation. */
            pinned: boolean;
            /** @description When the slot was drawn among its list's, from 0. Unset, that is its `slot`, or it is pinned. `probability` may depend on the earlier turns, so only turn 0 can be evaluated on its own. */
            turn: number | null;
            /**
             * @description The rest is ignored on import.
             * @enum {string}
             */
            state: "open" | "learned" | "expired" | "cancelled" | "deferred";
            holdout: boolean;
            model_version: number;
            /** @description With `with_candidates`, in the slot that was drawn first: all that could have been chosen, in order. Empty for an import, a decision of the first release, or a catalogue of over 100 actions. */
            candidates: components["schemas"]["Candidate"][];
            /** @description The place of `action` among those. */
            chosen: number;
            /** @description How many could have been chosen, also of a large catalogue. 0 if that was not logged. */
            offered: number;
            /** @description Of the import that it came with, if that had an id. */
            import_id: string;
            /** @description With `sample_imports`, from 1. Entries that share it were imported one after another. */
            run: number;
        };
        ExportLogResponse: {
            /** @description By request id, task and slot. From an earlier export's cursor, in the order of becoming final. */
            entries: components["schemas"]["LogEntry"][];
            /** @description Empty on the last page. With `cursor`, an earlier page may have no entries. */
            next_page_token: string;
            /** @description With `cursor`, on the last page: that of the next export. */
            next_cursor: string;
        };
        /** @description Rewards come before misses, so `mean_reward` is too high while some showings wait for theirs. This counts those as misses. It is set only if there are any, and the campaign counts misses. */
        MeanSoFar: {
            /** @description Over all showings, with its 95% interval. */
            mean_reward: number | null;
            lower: number | null;
            upper: number | null;
        };
        /** @description How one action has done where it was shown. A rebuild counts these totals again from the log. Under retention, those of an action or a task go once the log has none of its decisions, and the hours of the whole campaign stay. */
        ActionResult: {
            action_id: string;
            /** @description Showings in any slot. Imported decisions count, and cancelled or erased ones do not. */
            shown: number;
            /** @description Its share of recent traffic, in which a showing counts half for every six hours of its age. */
            share: number | null;
            /** @description Showings whose reward is final. */
            outcomes: number;
            /** @description Unset without outcomes. `lower` and `upper` are its 95% interval, which assumes that no reward is beyond those seen in the campaign or task. */
            mean_reward: number | null;
            lower: number | null;
            upper: number | null;
            /** @description What the model now expects of it in the first slot, on average over the latest 32 visitors. Unset in the warm-up, or if its features are no longer known. */
            estimate: number | null;
            /** @description Its feature `title`, `name` or else `description`. */
            title: string;
            so_far: components["schemas"]["MeanSoFar"] | null;
        };
        ListActionResultsResponse: {
            results: components["schemas"]["ActionResult"][];
            /** @description Empty on the last page. */
            next_page_token: string;
        };
        /** @description The decisions that were made in one step, whenever their rewards came. */
        Hour: {
            start_time: components["schemas"]["Timestamp"] | null;
            /** @description Actions, so a ranked list counts for each of its slots. */
            shown: number;
            outcomes: number;
            /** @description With its 95% interval. Unset without outcomes. */
            mean_reward: number | null;
            lower: number | null;
            upper: number | null;
            /** @description Summed over the step's decisions. */
            estimated_regret: number | null;
            /** @description From the start of its period, whatever the range: of the decisions up to the end of this step, or of the visitors who had had a list by then. It moves by the minute for the last six hours, by the hour for 30 days, and earlier by the day. */
            lift: components["schemas"]["Lift"] | null;
            end_time: components["schemas"]["Timestamp"] | null;
            so_far: components["schemas"]["MeanSoFar"] | null;
        };
        /** @description First slots whose expected chance of a click was in one range. */
        CalibrationBin: {
            lowest: number | null;
            highest: number | null;
            outcomes: number;
            expected_reward: number | null;
            /** @description With its 95% interval. */
            mean_reward: number | null;
            lower: number | null;
            upper: number | null;
        };
        /** @description Of the first slots in shadow mode, after the warm-up. None of it shows a lift. */
        ShadowReport: {
            decisions: number;
            /** @description In which the policy would have served the same candidate. It explores what was never shown. */
            agreed: number;
            /** @description In which it expected no other candidate to earn more. */
            rated_best: number;
            outcomes: number;
            /** @description The means of what was predicted for the served candidate, and of what came. */
            expected_reward: number | null;
            mean_reward: number | null;
            /** @description The share of the rewards' variance that the predictions explain. 0 is as good as their mean. */
            explained: number | null;
        };
        Statistics: {
            /** @description The steps, the earliest first. One without traffic is left out. */
            hours: components["schemas"]["Hour"][];
            /** @description Only for all tasks together, and only if every reward is 0 or 1. */
            calibration: components["schemas"]["CalibrationBin"][];
            /** @description Set once a decision has been made in shadow mode. */
            shadow: components["schemas"]["ShadowReport"] | null;
            step: string;
            /** @description As in Campaign. */
            settled_time: components["schemas"]["Timestamp"] | null;
            /** @description Of the campaign or task, at any time. If it is negative, a ratio of two means says little. */
            lowest_reward: number | null;
        };
        Effect: {
            name: string;
            effect: number | null;
        };
        /** @description From the current model, on the latest 200 decisions. Both lists are empty in the warm-up. A pair of features counts for both of its names, and features that come together share the credit. */
        FeatureEffects: {
            /** @description Feature names, each with its share in the differences between candidates. The largest first. */
            importance: components["schemas"]["Effect"][];
            /** @description Actions' features, each with how much more an action that has it is expected to earn than the average one. For a number, that is for one standard deviation more. The best liked first. */
            likes: components["schemas"]["Effect"][];
        };
        PastSlot: {
            slot: number;
            action_id: string;
            /** @description Into the candidates as they were offered. */
            index: number;
            probability: number | null;
            reward: number | null;
            /** @enum {string} */
            state: "open" | "learned" | "expired" | "cancelled" | "deferred";
            /** @description Its feature `title`, `name` or else `description`: in a list of decisions, the catalogue's. */
            title: string;
            /** @description In GetDecision, for the first 20 slots: pairs of features, by how much they favour this action over the other candidates. They come from the current model, and add up to `advantage`. An imported decision has none.  `kind=warm` stands for having that kind and not the others'. `no tags=sale` favours an action for lacking a tag that others have. `(uncertainty)` comes of the model being surer of some candidates, and `(all others)` sums the small reasons. */
            reasons: components["schemas"]["Effect"][];
            /** @description Its expected reward now, less the mean of the other candidates' or, of a large catalogue, of a sample from all over it. Unset without reasons. */
            advantage: number | null;
            pinned: boolean;
        };
        PastCandidate: {
            index: number;
            /** @description Without its features, if those of the earlier ones already fill a page. */
            action: components["schemas"]["Candidate"] | null;
            /** @description Of coming first, as it was then. */
            probability: number | null;
            /** @description By the model of then, and of now. */
            expected_reward: number | null;
            expected_now: number | null;
            /** @description In shadow mode, whether the policy would have served it first. */
            proposed: boolean;
            /** @description As in PastSlot. */
            title: string;
        };
        /** @description A decision as the log has it. */
        PastDecision: {
            decision_id: string;
            task: string;
            time: components["schemas"]["Timestamp"] | null;
            /** @description Of the first slot: "best" (no candidate had a higher expected reward), "exploration", "warmup", "holdout", "shadow" or "import". "policy" if the other candidates were not logged. */
            chosen_by: string;
            model_version: number;
            /** @description What was served: one, unless it was a ranked list. */
            slots: components["schemas"]["PastSlot"][];
            /** @description As the request named them, or empty. */
            visitor: string;
            context: {
                [key: string]: components["schemas"]["Feature"];
            };
            /** @description As they were offered. Of a catalogue of over 100 actions, only the 100 likeliest are logged. */
            candidates: components["schemas"]["PastCandidate"][];
            /** @description How many could have been chosen. 0 if that was not logged: `candidates` are then those served. */
            offered: number;
            /** @description With `advantage`, those of the slot that was drawn first, which is never a pinned one. */
            reasons: components["schemas"]["Effect"][];
            advantage: number | null;
            /** @description The rules that applied, and why the list was shorter than was asked for, if it was. */
            rules: components["schemas"]["AppliedRule"][];
            shortfall: string;
        };
        ListDecisionsResponse: {
            /** @description The latest first. Only `id` to `slots` are set. */
            decisions: components["schemas"]["PastDecision"][];
            /** @description Empty on the last page. For one task, an earlier page may be short or empty. */
            next_page_token: string;
        };
        Hit: {
            /** @description "task", "action", "visitor" or "decision". */
            kind: string;
            /** @description Its name or id. */
            name: string;
            /** @description A task that has it. Empty for an action of the whole campaign. */
            task: string;
            /** @description Of an action. */
            title: string;
        };
        SearchResponse: {
            /** @description Up to 20 of each kind, the closest first. */
            hits: components["schemas"]["Hit"][];
            /** @description Whether it gave up before the end: after a million rows of a table, or 200,000 actions. A whole id is found beyond those too, except that a visitor who was never shown a list may need `task`. */
            partial: boolean;
        };
        VisitorEvent: {
            task: string;
            action_id: string;
            /** @description As the catalogue has it. */
            title: string;
            kind: string;
            time: components["schemas"]["Timestamp"] | null;
            value: number | null;
            /** @description Whether a list had shown it to them within a day. */
            prompted: boolean;
        };
        /** @description NOT_FOUND if they have neither an event nor a decision. */
        Visitor: {
            /** @description Whom they have become, if they were merged. */
            name: string;
            /** @description The latest ids that were merged into theirs. */
            former_names: string[];
            /** @description Their latest 300, the latest first. With `shared_visitors`, those of other tasks too. */
            events: components["schemas"]["VisitorEvent"][];
            /** @description Their latest 50 in this task, as in ListDecisions. */
            decisions: components["schemas"]["PastDecision"][];
        };
        /** @description NOT_FOUND if no catalogue has had it, and it was never shown. */
        ActionDetails: {
            /** @description As the catalogue has it, or else as it was last learned. */
            action: components["schemas"]["Candidate"] | null;
            /** @description Its feature `title`, `name` or else `description`. */
            title: string;
            /** @description "live" or "retired". Empty if neither the shared catalogue nor the task's has had it. */
            state: string;
            /** @description Unset if it has not been shown. */
            result: components["schemas"]["ActionResult"] | null;
            /** @description How many events it has of each of its 20 commonest kinds, among the campaign's latest 500,000. */
            events: {
                [key: string]: number;
            };
        };
        StepCount: {
            start_time: components["schemas"]["Timestamp"] | null;
            events: number;
            end_time: components["schemas"]["Timestamp"] | null;
        };
        KindCount: {
            kind: string;
            /** @description At any time. */
            total: number;
            /** @description In the range. */
            events: number;
            /** @description The latest 3,000 in the range that have any, the earliest first. */
            steps: components["schemas"]["StepCount"][];
        };
        /** @description Of the events that the campaign holds, by their own times. */
        EventCounts: {
            /** @description The 20 commonest, in that order. */
            kinds: components["schemas"]["KindCount"][];
            step: string;
        };
        /** @description How much of the catalogue gets shown. Of all tasks together it covers up to 200,000 actions, the shared ones first. */
        Coverage: {
            /** @description The live ones. */
            actions: number;
            /** @description Those of them that the log has shown. */
            shown: number;
            /** @description The fewest that make up half, and nine tenths, of their recent showings. See `ActionResult.share`. */
            in_half: number;
            in_nine_tenths: number;
            /** @description The first ten that were never shown. */
            never_shown: components["schemas"]["Hit"][];
        };
        Caller: {
            /** @description "operator", "read-only" or "platform". On a server without keys, anyone is an operator. */
            role: string;
            /** @description The key's name, or empty on a server without keys. */
            name: string;
            /** @description Of a platform: its campaign and its tasks. One that ends in "*" is a prefix. */
            campaign: string;
            tasks: string[];
            /** @description By the clock that times decisions. */
            server_time: components["schemas"]["Timestamp"] | null;
        };
        SelectActionBody: {
            /** @description A task exists from its first decision or event. */
            task: string | number;
            /** @description Optional, and without "/". A retry with the same task and id returns the first answer. It is ALREADY_EXISTS if the request differs, or if an action of that answer is no longer on offer. */
            request_id?: (string | number) | null;
            candidates?: components["schemas"]["CandidateInput"][] | null;
            /** @description One row for each candidate. */
            matrix?: components["schemas"]["Matrix"] | null;
            /** @description Alone, they name actions of the catalogue. One that is unknown or retired is left out. */
            action_ids?: (string | number)[] | null;
            /** @description Every live action of the campaign and of this task, in the order of their ids. */
            whole_catalogue?: boolean | null;
            /** @description Ids that must not be chosen. They may be unknown or retired. */
            exclude?: (string | number)[] | null;
            /** @description Features of the visitor or the moment. The policy learns how each goes with each feature and id of the candidates. It needs a campaign of named features. */
            context?: {
                [key: string]: components["schemas"]["Feature"];
            } | null;
            /** @description Asks for a ranked list of this many actions with no repeats, or of all on offer if they are fewer. Only `max_per` keeps similar ones apart. `factor` draws the list slot by slot. The other policies sort by score, and shuffle ties. */
            slots?: number | null;
            /** @description Asks for `Decision.candidates`. */
            explain?: boolean | null;
            /** @description Says that the decision may never be shown, such as one below the fold. It then teaches nothing unless ActivateDecision is called within its window, before or after its rewards. */
            deferred?: boolean | null;
            /** @description In place of `slots`: a ranked list whose slots have ids, or exclusions of their own. With such exclusions, every policy fills the list slot by slot, and keeps back what a later slot needs. */
            named_slots?: components["schemas"]["SlotInput"][] | null;
            /** @description Each of `candidates` that has only an id is the catalogue's action, if there is a catalogue. */
            fill_from_catalogue?: boolean | null;
            /** @description Optional. Whom the list is for: a person or a session, as in their events. */
            visitor?: (string | number) | null;
            /** @description Ids of what the visitor is looking at, such as a product page or a basket. The list goes with them, and never holds them. They may be unknown or retired. */
            viewing?: (string | number)[] | null;
            /** @description Asks for the best list, with no exploration. Nothing is logged, so the answer has no id. It always has `slots`. */
            preview?: boolean | null;
            /** @description These four are as in Rules, and add to the saved ones. If rules leave too few actions, a list is shorter, and may be empty. A request without `slots` is then FAILED_PRECONDITION. */
            filter?: {
                [key: string]: unknown;
            } | null;
            pins?: {
                [key: string]: string | number;
            } | null;
            max_per?: {
                [key: string]: number;
            } | null;
            exclude_had?: (string | number)[] | null;
            /** @description The ids of the list that you would otherwise show. It comes first in your own order, which shadow mode and the holdout "first" serve. They may be unknown or retired. */
            baseline?: (string | number)[] | null;
        };
        ListDecisionsBody: {
            /** @description Empty for all tasks together. */
            task?: string | number;
            /** @description 100 by default. */
            page_size?: number;
            page_token?: string | number;
            /** @description Optional. Leaves out those that were made after it. */
            end_time?: components["schemas"]["TimestampInput"];
        };
        SelectActionsBody: {
            requests?: components["schemas"]["SelectActionRequest"][] | null;
        };
        ReportRewardBody: {
            decision_id: string | number;
            /** @description Required. Higher is better, on any scale. Send all of a campaign's rewards in one unit. */
            reward: number;
            /** @description The best expected reward on offer minus the chosen one's, where the caller knows it. */
            regret?: number | null;
            /** @description The slot of a ranked list, counted from 0. */
            slot?: number | null;
            /** @description Tells a further reward from a retry when rewards are summed. Without it, a value that the slot already has is taken for a retry. */
            reward_id?: (string | number) | null;
            /** @description In place of `slot`: the id of one of the request's `named_slots`. */
            slot_id?: (string | number) | null;
            /** @description In place of `slot`: the action that earned the reward. */
            action_id?: (string | number) | null;
            /** @description Says that `slot` was not given, which the wire cannot tell from 0. A reward for a list of several is then refused unless it names an action or a `slot_id`. Set it whenever you give no slot, as the Python clients and HTTP do. */
            without_slot?: boolean | null;
        };
        ReportRewardsBody: {
            requests?: components["schemas"]["ReportRewardRequest"][] | null;
        };
        CancelDecisionBody: {
            decision_id: string | number;
        };
        ActivateDecisionBody: {
            decision_id: string | number;
        };
        RefreshBody: Record<string, never>;
        RecordEventsBody: {
            events?: components["schemas"]["EventInput"][] | null;
            /** @description Optional. Stored with each new event, so that Forget can erase one import. */
            import_id?: (string | number) | null;
        };
        ExportEventsBody: {
            /** @description 100 by default. */
            page_size?: number;
            page_token?: string | number;
            /** @description Leaves out the events up to this `number`, such as the last of an earlier export. */
            after?: number;
            /** @description In place of `after`: the `next_cursor` of an earlier export, or empty for a first one. Send it with every page. It is FAILED_PRECONDITION if retention has removed some of the events since, or the database has gone back to before the cursor. */
            cursor?: string | number;
            /** @description Goes on from `cursor` without what retention has removed. */
            accept_loss?: boolean;
        };
        MergeVisitorsBody: {
            task: string | number;
            /** @description Such as a guest's session. */
            visitor: string | number;
            /** @description Such as the account that they have logged in to. */
            into: string | number;
        };
        CreateCampaignBody: {
            settings?: components["schemas"]["SettingsInput"] | null;
            /** @description Optional. If the campaign exists, the call succeeds with its first id or its present settings, and is otherwise ALREADY_EXISTS. */
            request_id?: (string | number) | null;
        };
        ListCampaignsBody: {
            /** @description 100 by default. */
            page_size?: number;
            page_token?: string | number;
        };
        GetCampaignBody: {
            /** @description Leaves out `basis`, `feature_names` and `feature_spreads`, which may be large. */
            without_basis?: boolean;
        };
        UpdateCampaignBody: {
            /** @description The settings that are set here change, and the others stay. */
            settings?: components["schemas"]["SettingsInput"] | null;
            /** @description The settings that return to their defaults. */
            reset?: components["schemas"]["FieldMask"] | null;
        };
        DeleteCampaignBody: Record<string, never>;
        RebuildCampaignBody: {
            /** @description Those that are set here change. Earlier ones that a new policy does not have are dropped. */
            settings?: components["schemas"]["SettingsInput"] | null;
            /** @description The settings that return to their defaults. */
            reset?: components["schemas"]["FieldMask"] | null;
            /** @description Needed if retention has removed entries, as all that they taught is lost. */
            accept_loss?: boolean | null;
            /** @description Optional, and then the job's id. A retry with the same id gets the same job. */
            request_id?: (string | number) | null;
            /** @description Seconds, up to 3,600, for which the answer waits for the job to finish. */
            wait?: number | null;
        };
        ForgetBody: {
            /** @description Every decision whose context has this value. */
            context?: components["schemas"]["ContextValueInput"] | null;
            decision_id?: (string | number) | null;
            /** @description As it was given to ImportLog or RecordEvents. */
            import_id?: (string | number) | null;
            /** @description Their events and decisions, under this id and under all that were merged with it. With `shared_visitors`, in every task. */
            visitor?: (string | number) | null;
            /** @description The visitor's. Required with `visitor`, and refused without. */
            task?: (string | number) | null;
            /** @description Optional, and then the job's id. A retry with the same id gets the same job. */
            request_id?: (string | number) | null;
            /** @description Seconds, up to 3,600, for which the answer waits for the job to finish. */
            wait?: number | null;
        };
        CountMatchesBody: {
            context?: components["schemas"]["ContextValueInput"] | null;
        };
        GetJobBody: {
            job_id: string | number;
            /** @description As in ForgetRequest. */
            wait?: number;
        };
        GetTaskBody: {
            task: string | number;
            /** @description How many of the nearest tasks to name. */
            nearest?: number;
        };
        DeleteTaskBody: {
            task: string | number;
        };
        ListTasksBody: {
            /** @description 100 by default. */
            page_size?: number;
            page_token?: string | number;
            /** @description Asks for each task's `weights`. A page may then be shorter. */
            with_weights?: boolean;
        };
        PutActionsBody: {
            /** @description Empty for the catalogue that all tasks share. A task's own actions join the shared ones, and hide those with the same ids. To keep a shared action from one task, exclude it. */
            task?: (string | number) | null;
            actions?: components["schemas"]["CandidateInput"][] | null;
            /** @description Stores only those whose ids this catalogue has never had, so none is replaced or brought back. */
            only_new?: boolean | null;
        };
        UpdateActionsBody: {
            /** @description Empty for the shared catalogue. A task can change only the actions that were put for it. */
            task?: (string | number) | null;
            /** @description A feature that has no value is removed. */
            actions?: components["schemas"]["CandidateInput"][] | null;
            /** @description "available_from" or "available_until", to remove them from all of these actions. */
            reset?: components["schemas"]["FieldMask"] | null;
        };
        ListActionsBody: {
            /** @description Empty for the shared catalogue. */
            task?: string | number;
            /** @description 100 by default. */
            page_size?: number;
            page_token?: string | number;
        };
        RetireActionsBody: {
            /** @description Empty for the shared catalogue. */
            task?: (string | number) | null;
            action_ids?: (string | number)[] | null;
        };
        SetRulesBody: {
            /** @description Empty for the rules of all tasks. */
            task?: (string | number) | null;
            rules?: components["schemas"]["RulesInput"] | null;
        };
        GetRulesBody: {
            /** @description Empty for the rules of all tasks. */
            task?: string | number;
        };
        ListChangesBody: {
            /** @description Leaves out the rules of all other tasks. */
            task?: string | number;
            /** @description 100 by default. */
            page_size?: number;
            page_token?: string | number;
        };
        ImportLogBody: {
            entries?: components["schemas"]["LogEntryInput"][] | null;
            /** @description Optional. Stored with each new entry, so that Forget can erase one import. */
            import_id?: (string | number) | null;
        };
        ExportLogBody: {
            /** @description 100 by default. */
            page_size?: number;
            page_token?: string | number;
            /** @description Asks for `LogEntry.candidates`. */
            with_candidates?: boolean;
            /** @description Asks for one page of up to 2,048 imported entries, in runs from all over the log, by which to tell whether a file was imported before. An entry that was imported without a time has none. */
            sample_imports?: boolean;
            /** @description Asks only for the entries that have become final since the export that gave this `next_cursor`, or if it is empty, for all that are final. Each then comes once. Send it with every page. It is FAILED_PRECONDITION if retention has removed some of them, or the database has gone back to before the cursor. */
            cursor?: string | number;
            /** @description Goes on from `cursor` without what retention has removed. */
            accept_loss?: boolean;
        };
        ListActionResultsBody: {
            /** @description Empty for all tasks together. */
            task?: string | number;
            /** @description "shown" (the default), "share" or "reward", the highest first; "id"; or "proven", which goes by `lower` and puts those with under 30 outcomes last. The figures move under traffic, so unless the sort is by "id", an action may be missed between pages or come twice. */
            sort?: string | number;
            /** @description 100 by default. */
            page_size?: number;
            page_token?: string | number;
            /** @description The other way round. "proven" then goes by `upper`, and still has the little known last. */
            reverse?: boolean;
        };
        GetStatisticsBody: {
            /** @description Empty for all tasks together. */
            task?: string | number;
            /** @description How many of the latest steps with traffic to give: all from `start_time` on, or else 168. */
            hours?: number;
            /** @description Optional. Each step that the range touches comes whole. */
            start_time?: components["schemas"]["TimestampInput"];
            end_time?: components["schemas"]["TimestampInput"];
            /** @description "minute", "hour" (the default), "day" or "week". Minutes are kept for two days. "auto" takes one that suits a chart of the range, which without `start_time` holds all traffic. */
            step?: string | number;
            /** @description In which days begin, and weeks on Mondays, such as "Europe/Berlin". By default UTC. Days are made of whole hours of UTC. */
            time_zone?: string | number;
        };
        GetFeatureEffectsBody: {
            /** @description Empty for all tasks together. */
            task?: string | number;
        };
        GetDecisionBody: {
            decision_id: string | number;
        };
        SearchBody: {
            /** @description Empty for all the tasks that the key may see. */
            task?: string | number;
            /** @description Part of a name or an id, in which A to Z match in either case. An action matches if each word, in any case, is in its id, its title, or the text of a feature such as `sku` or `barcode`. */
            query?: string | number;
        };
        GetVisitorBody: {
            task: string | number;
            visitor: string | number;
        };
        GetActionBody: {
            /** @description Empty for all tasks together. */
            task?: string | number;
            action_id: string | number;
        };
        CountEventsBody: {
            /** @description Empty for all tasks together. */
            task?: string | number;
            /** @description As in GetStatistics, but the step is "day" by default, and never "minute". */
            start_time?: components["schemas"]["TimestampInput"];
            end_time?: components["schemas"]["TimestampInput"];
            step?: string | number;
            time_zone?: string | number;
        };
        GetCoverageBody: {
            /** @description Empty for all tasks together. */
            task?: string | number;
        };
        GetCallerBody: Record<string, never>;
        TimestampInput: string | Date;
    };
    responses: never;
    parameters: never;
    requestBodies: never;
    headers: never;
    pathItems: never;
}
export type Choice = components['schemas']['Choice'];
export type AppliedRule = components['schemas']['AppliedRule'];
export type Decision = components['schemas']['Decision'];
export type Feature = components['schemas']['Feature'];
export type Timestamp = components['schemas']['Timestamp'];
export type CandidateInput = components['schemas']['CandidateInput'];
export type Matrix = components['schemas']['Matrix'];
export type SlotInput = components['schemas']['SlotInput'];
export type ItemStatus = components['schemas']['ItemStatus'];
export type SelectActionResult = components['schemas']['SelectActionResult'];
export type SelectActionsResponse = components['schemas']['SelectActionsResponse'];
export type SelectActionRequest = components['schemas']['SelectActionRequest'];
export type ReportRewardResponse = components['schemas']['ReportRewardResponse'];
export type ReportRewardResult = components['schemas']['ReportRewardResult'];
export type ReportRewardsResponse = components['schemas']['ReportRewardsResponse'];
export type ReportRewardRequest = components['schemas']['ReportRewardRequest'];
export type CancelDecisionResponse = components['schemas']['CancelDecisionResponse'];
export type ActivateDecisionResponse = components['schemas']['ActivateDecisionResponse'];
export type RefreshResponse = components['schemas']['RefreshResponse'];
export type RecordResult = components['schemas']['RecordResult'];
export type RecordEventsResponse = components['schemas']['RecordEventsResponse'];
export type EventInput = components['schemas']['EventInput'];
export type MergeVisitorsResponse = components['schemas']['MergeVisitorsResponse'];
export type Event = components['schemas']['Event'];
export type ExportEventsResponse = components['schemas']['ExportEventsResponse'];
export type Struct = components['schemas']['Struct'];
export type Settings = components['schemas']['Settings'];
export type Lift = components['schemas']['Lift'];
export type Job = components['schemas']['Job'];
export type Finding = components['schemas']['Finding'];
export type Campaign = components['schemas']['Campaign'];
export type SettingsInput = components['schemas']['SettingsInput'];
export type ListCampaignsResponse = components['schemas']['ListCampaignsResponse'];
export type FieldMask = components['schemas']['FieldMask'];
export type ContextValueInput = components['schemas']['ContextValueInput'];
export type CountMatchesResponse = components['schemas']['CountMatchesResponse'];
export type DeleteCampaignResponse = components['schemas']['DeleteCampaignResponse'];
export type Neighbour = components['schemas']['Neighbour'];
export type Task = components['schemas']['Task'];
export type ListTasksResponse = components['schemas']['ListTasksResponse'];
export type DeleteTaskResponse = components['schemas']['DeleteTaskResponse'];
export type PutActionsResponse = components['schemas']['PutActionsResponse'];
export type UpdateActionsResponse = components['schemas']['UpdateActionsResponse'];
export type RetireActionsResponse = components['schemas']['RetireActionsResponse'];
export type Candidate = components['schemas']['Candidate'];
export type ListActionsResponse = components['schemas']['ListActionsResponse'];
export type SetRulesResponse = components['schemas']['SetRulesResponse'];
export type RulesInput = components['schemas']['RulesInput'];
export type Rules = components['schemas']['Rules'];
export type Change = components['schemas']['Change'];
export type ListChangesResponse = components['schemas']['ListChangesResponse'];
export type ImportResult = components['schemas']['ImportResult'];
export type ImportLogResponse = components['schemas']['ImportLogResponse'];
export type LogEntryInput = components['schemas']['LogEntryInput'];
export type LogEntry = components['schemas']['LogEntry'];
export type ExportLogResponse = components['schemas']['ExportLogResponse'];
export type MeanSoFar = components['schemas']['MeanSoFar'];
export type ActionResult = components['schemas']['ActionResult'];
export type ListActionResultsResponse = components['schemas']['ListActionResultsResponse'];
export type Hour = components['schemas']['Hour'];
export type CalibrationBin = components['schemas']['CalibrationBin'];
export type ShadowReport = components['schemas']['ShadowReport'];
export type Statistics = components['schemas']['Statistics'];
export type Effect = components['schemas']['Effect'];
export type FeatureEffects = components['schemas']['FeatureEffects'];
export type PastSlot = components['schemas']['PastSlot'];
export type PastCandidate = components['schemas']['PastCandidate'];
export type PastDecision = components['schemas']['PastDecision'];
export type ListDecisionsResponse = components['schemas']['ListDecisionsResponse'];
export type Hit = components['schemas']['Hit'];
export type SearchResponse = components['schemas']['SearchResponse'];
export type VisitorEvent = components['schemas']['VisitorEvent'];
export type Visitor = components['schemas']['Visitor'];
export type ActionDetails = components['schemas']['ActionDetails'];
export type StepCount = components['schemas']['StepCount'];
export type KindCount = components['schemas']['KindCount'];
export type EventCounts = components['schemas']['EventCounts'];
export type Coverage = components['schemas']['Coverage'];
export type Caller = components['schemas']['Caller'];
export type SelectActionBody = components['schemas']['SelectActionBody'];
export type ListDecisionsBody = components['schemas']['ListDecisionsBody'];
export type SelectActionsBody = components['schemas']['SelectActionsBody'];
export type ReportRewardBody = components['schemas']['ReportRewardBody'];
export type ReportRewardsBody = components['schemas']['ReportRewardsBody'];
export type CancelDecisionBody = components['schemas']['CancelDecisionBody'];
export type ActivateDecisionBody = components['schemas']['ActivateDecisionBody'];
export type RefreshBody = components['schemas']['RefreshBody'];
export type RecordEventsBody = components['schemas']['RecordEventsBody'];
export type ExportEventsBody = components['schemas']['ExportEventsBody'];
export type MergeVisitorsBody = components['schemas']['MergeVisitorsBody'];
export type CreateCampaignBody = components['schemas']['CreateCampaignBody'];
export type ListCampaignsBody = components['schemas']['ListCampaignsBody'];
export type GetCampaignBody = components['schemas']['GetCampaignBody'];
export type UpdateCampaignBody = components['schemas']['UpdateCampaignBody'];
export type DeleteCampaignBody = components['schemas']['DeleteCampaignBody'];
export type RebuildCampaignBody = components['schemas']['RebuildCampaignBody'];
export type ForgetBody = components['schemas']['ForgetBody'];
export type CountMatchesBody = components['schemas']['CountMatchesBody'];
export type GetJobBody = components['schemas']['GetJobBody'];
export type GetTaskBody = components['schemas']['GetTaskBody'];
export type DeleteTaskBody = components['schemas']['DeleteTaskBody'];
export type ListTasksBody = components['schemas']['ListTasksBody'];
export type PutActionsBody = components['schemas']['PutActionsBody'];
export type UpdateActionsBody = components['schemas']['UpdateActionsBody'];
export type ListActionsBody = components['schemas']['ListActionsBody'];
export type RetireActionsBody = components['schemas']['RetireActionsBody'];
export type SetRulesBody = components['schemas']['SetRulesBody'];
export type GetRulesBody = components['schemas']['GetRulesBody'];
export type ListChangesBody = components['schemas']['ListChangesBody'];
export type ImportLogBody = components['schemas']['ImportLogBody'];
export type ExportLogBody = components['schemas']['ExportLogBody'];
export type ListActionResultsBody = components['schemas']['ListActionResultsBody'];
export type GetStatisticsBody = components['schemas']['GetStatisticsBody'];
export type GetFeatureEffectsBody = components['schemas']['GetFeatureEffectsBody'];
export type GetDecisionBody = components['schemas']['GetDecisionBody'];
export type SearchBody = components['schemas']['SearchBody'];
export type GetVisitorBody = components['schemas']['GetVisitorBody'];
export type GetActionBody = components['schemas']['GetActionBody'];
export type CountEventsBody = components['schemas']['CountEventsBody'];
export type GetCoverageBody = components['schemas']['GetCoverageBody'];
export type GetCallerBody = components['schemas']['GetCallerBody'];
export type TimestampInput = components['schemas']['TimestampInput'];
export type $defs = Record<string, never>;
export type operations = Record<string, never>;
export interface Methods<Options> {
    /** Chooses an action, or a ranked list, for a task. A read-only key may ask for a preview. */
    selectAction(campaign: string, body: SelectActionBody, options?: Options): Promise<Decision>;
    /** The decisions, the latest first. */
    listDecisions(campaign: string, body?: ListDecisionsBody, options?: Options): Promise<ListDecisionsResponse>;
    /** The same for many requests. One that fails does not fail the others. */
    selectActions(campaign: string, body?: SelectActionsBody, options?: Options): Promise<SelectActionsResponse>;
    /** Says what came of a decision. OUT_OF_RANGE means that its window has closed. */
    reportReward(campaign: string, body: ReportRewardBody, options?: Options): Promise<ReportRewardResponse>;
    /** The same for many rewards. One that fails does not fail the others. */
    reportRewards(campaign: string, body?: ReportRewardsBody, options?: Options): Promise<ReportRewardsResponse>;
    /** Withdraws a decision that was never shown, so that it teaches nothing. */
    cancelDecision(campaign: string, body: CancelDecisionBody, options?: Options): Promise<CancelDecisionResponse>;
    /** Says that a deferred decision was shown. It changes nothing for any other. */
    activateDecision(campaign: string, body: ActivateDecisionBody, options?: Options): Promise<ActivateDecisionResponse>;
    /** Returns once every outcome that is due is learned, and any refit that is due is in use. */
    refresh(campaign: string, body?: RefreshBody, options?: Options): Promise<RefreshResponse>;
    /** Says what visitors did. Each event counts in its visitor's very next list. */
    recordEvents(campaign: string, body?: RecordEventsBody, options?: Options): Promise<RecordEventsResponse>;
    /** Every event, in the order of their recording. */
    exportEvents(campaign: string, body?: ExportEventsBody, options?: Options): Promise<ExportEventsResponse>;
    /** Makes one visitor become another, as when a guest logs in. */
    mergeVisitors(campaign: string, body: MergeVisitorsBody, options?: Options): Promise<MergeVisitorsResponse>;
    /** Creates a campaign. No setting is needed. */
    createCampaign(campaign: string, body?: CreateCampaignBody, options?: Options): Promise<Campaign>;
    /** Every campaign, by name. */
    listCampaigns(body?: ListCampaignsBody, options?: Options): Promise<ListCampaignsResponse>;
    /** A campaign's settings, counts, basis, lift and findings. */
    getCampaign(campaign: string, body?: GetCampaignBody, options?: Options): Promise<Campaign>;
    /** Changes live settings. FAILED_PRECONDITION says why a setting cannot change. */
    updateCampaign(campaign: string, body?: UpdateCampaignBody, options?: Options): Promise<Campaign>;
    /** Erases the campaign and all that it holds, and revokes the keys that were limited to it. */
    deleteCampaign(campaign: string, body?: DeleteCampaignBody, options?: Options): Promise<DeleteCampaignResponse>;
    /** Changes any setting, by learning again from the log. It takes the place of a rebuild under way. */
    rebuildCampaign(campaign: string, body?: RebuildCampaignBody, options?: Options): Promise<Job>;
    /** Erases one visitor, decision or import. */
    forget(campaign: string, body?: ForgetBody, options?: Options): Promise<Job>;
    /** How much Forget would erase for a context's value. It reads the whole log. */
    countMatches(campaign: string, body?: CountMatchesBody, options?: Options): Promise<CountMatchesResponse>;
    /** How far a rebuild or an erasure has come. */
    getJob(campaign: string, body: GetJobBody, options?: Options): Promise<Job>;
    /** What a task has learned, and which tasks are most like it. */
    getTask(campaign: string, body: GetTaskBody, options?: Options): Promise<Task>;
    /** Returns once the task's rows are gone. A job erases its influence, and is given 10 s for that. Keys that name the task lose it, and are revoked if they have no other. */
    deleteTask(campaign: string, body: DeleteTaskBody, options?: Options): Promise<DeleteTaskResponse>;
    /** Every task, by name. */
    listTasks(campaign: string, body?: ListTasksBody, options?: Options): Promise<ListTasksResponse>;
    /** Adds actions to a catalogue, or replaces them. */
    putActions(campaign: string, body?: PutActionsBody, options?: Options): Promise<PutActionsResponse>;
    /** Changes some features of actions, such as stock or price. */
    updateActions(campaign: string, body?: UpdateActionsBody, options?: Options): Promise<UpdateActionsResponse>;
    /** The live actions of a catalogue. */
    listActions(campaign: string, body?: ListActionsBody, options?: Options): Promise<ListActionsResponse>;
    /** Withdraws actions from a catalogue. */
    retireActions(campaign: string, body?: RetireActionsBody, options?: Options): Promise<RetireActionsResponse>;
    /** Saves rules on a campaign, or for one task. */
    setRules(campaign: string, body?: SetRulesBody, options?: Options): Promise<SetRulesResponse>;
    /** The rules that are saved on a campaign, or for one task. */
    getRules(campaign: string, body?: GetRulesBody, options?: Options): Promise<Rules>;
    /** Every change of settings and of saved rules, with its time. */
    listChanges(campaign: string, body?: ListChangesBody, options?: Options): Promise<ListChangesResponse>;
    /** Learns past decisions. */
    importLog(campaign: string, body?: ImportLogBody, options?: Options): Promise<ImportLogResponse>;
    /** Every entry of the log. */
    exportLog(campaign: string, body?: ExportLogBody, options?: Options): Promise<ExportLogResponse>;
    /** What is winning: each action's traffic and reward. */
    listActionResults(campaign: string, body?: ListActionResultsBody, options?: Options): Promise<ListActionResultsResponse>;
    /** Traffic, reward and lift over time, calibration, and the report on shadow mode. */
    getStatistics(campaign: string, body?: GetStatisticsBody, options?: Options): Promise<Statistics>;
    /** Which features matter, and which are liked. */
    getFeatureEffects(campaign: string, body?: GetFeatureEffectsBody, options?: Options): Promise<FeatureEffects>;
    /** A past decision whole, with its reasons. */
    getDecision(campaign: string, body: GetDecisionBody, options?: Options): Promise<PastDecision>;
    /** Finds tasks, actions, visitors and decisions by part of their names. */
    search(campaign: string, body?: SearchBody, options?: Options): Promise<SearchResponse>;
    /** A visitor's latest events and decisions. */
    getVisitor(campaign: string, body: GetVisitorBody, options?: Options): Promise<Visitor>;
    /** An action's features and results. */
    getAction(campaign: string, body: GetActionBody, options?: Options): Promise<ActionDetails>;
    /** Events by kind, over time. */
    countEvents(campaign: string, body?: CountEventsBody, options?: Options): Promise<EventCounts>;
    /** How much of the catalogue gets shown. */
    getCoverage(campaign: string, body?: GetCoverageBody, options?: Options): Promise<Coverage>;
    /** What the key of this call may reach. */
    getCaller(body?: GetCallerBody, options?: Options): Promise<Caller>;
}
