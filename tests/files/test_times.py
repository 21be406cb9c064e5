from datetime import UTC, datetime

import pytest

from cobandit_files import DateOrder, FileError, FileOptions
from cobandit_files.log_file import LogFile

MOMENT = datetime(2024, 3, 14, 15, 30, tzinfo=UTC)


def times(saved, *cells, order=None):
    path = saved("task\taction\treward\ttime\n" + "".join(f"t\ta\t1\t{c}\n" for c in cells))
    log = LogFile(path, FileOptions(date_order=order), {})
    return [entry.time for entry in log.entries()]


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-14T15:30:00.0000000Z",
        "2024-03-14 21:00+05:30",
        "2024-03-14 15:30:00 UTC",
        "2024/03/14 15:30",
        "14.03.2024 15:30",
        "14/3/2024 15:30:00",
        "14/03/24 15:30",
        "3/14/2024 3:30 PM",
        "14 Mar 2024 15:30",
        "Thu Mar 14 2024 16:30:00 GMT+0100",
        "20240314153000",
        "1710430200",
        "1710430200000",
        "1710430200000000000",
    ],
)
def test_usual_spellings_give_one_moment(saved, spelling):
    assert times(saved, spelling) == [MOMENT]


def test_a_day_a_month_and_an_hour_may_have_one_digit(saved):
    assert times(saved, "4.3.2024 9:05") == [datetime(2024, 3, 4, 9, 5, tzinfo=UTC)]


def test_one_date_or_the_option_settles_the_order_of_all(saved):
    assert times(saved, "01/02/2024", "13/02/2024")[0].month == 2
    assert times(saved, "01/02/2024", order=DateOrder.MONTH_FIRST)[0].month == 1


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024"], "line 2: .*--date-order"),
        (["13/02/2024", "02/13/2024"], "line 3: .*not a date in the order dmy"),
        (["2024-03-14 10.30"], "line 2: .*needs a colon"),
        (["15:30"], "line 2: .*lacks a year"),
        (["2024-03-14 15:30 CST"], "line 2: .*time zone 'CST'"),
        (["45365.4"], "line 2: .*serial number"),
        (["1e999"], "line 2: .*too large"),
        (["1" * 25], "line 2: .*too large"),
        (["2024-02-30"], "line 2: .*not a date"),
    ],
)
def test_a_doubtful_time_is_an_error(saved, cells, message):
    with pytest.raises(FileError, match=message):
        times(saved, *cells)
