"""The alarms that forecasts raise. One stands for all late orders, since one each would be a flood.

It is raised anew, and so must be acknowledged anew, whenever a further order turns late.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from controller.cell.events import AlarmCleared, AlarmRaised, Event
from controller.cell.state.alarms import Alarm
from controller.cell.views.forecast import Due, Forecast

_MOST_NAMED = 8
#: An order on the edge flips from one forecast to the next. It is news again only after this long on time.
_NEWS_AGAIN_MINUTES = 480


class LateAlarms:
    def __init__(self) -> None:
        #: When each was first, and last, forecast late.
        self._told: dict[tuple[str, str, date], tuple[float, float]] = {}
        self._is_first = True

    def changes(self, forecast: Forecast, alarms: Mapping[str, Alarm], now: float) -> list[Event]:
        orders = [each for each in forecast.orders.values() if each.late]
        first_missed: dict[str, Due] = {}
        for each in forecast.standing:
            if each.late and each.deadline > forecast.made_at:
                first_missed.setdefault(each.part, each)
        parts = list(first_missed.values())
        told = {key: at for key, at in self._told.items() if now - at[1] < _NEWS_AGAIN_MINUTES}
        news = [each for each in (*orders, *parts) if _key(each) not in told]
        self._told = told | {_key(it): (told.get(_key(it), (now,))[0], now) for it in (*orders, *parts)}
        orders.sort(key=lambda each: -self._told[_key(each)][0])
        # A restart forgets what was told, and is no reason to raise again what stands.
        news, self._is_first = [] if self._is_first else news, False
        return [
            *_keep("late-orders", _of_orders(orders), any(it.order for it in news), alarms, now),
            *_keep("late-parts", _of_parts(parts), not all(it.order for it in news), alarms, now),
            *_keep("no-forecast", "", False, alarms, now),
        ]


def failed(reason: str, alarms: Mapping[str, Alarm], now: float) -> list[Event]:
    message = f"No new forecast could be made, so late orders may go unseen: {reason}"
    return list(_keep("no-forecast", message, False, alarms, now))


def _key(due: Due) -> tuple[str, str, date]:
    return due.order, due.part, due.day


def _keep(code: str, message: str, is_news: bool, alarms: Mapping[str, Alarm], now: float) -> Iterator[Event]:
    standing = alarms[code].message if code in alarms and alarms[code].active else ""
    if standing and (is_news or not message):
        yield AlarmCleared(now, code, "")
    if message and (is_news or message != standing):
        yield AlarmRaised(now, code, "", message)


def _of_orders(late: Sequence[Due]) -> str:
    """The latest to turn come first."""
    if not late:
        return ""
    named = _some([f"{each.order} (due {each.day:%a %d %b})" for each in late])
    count = "An order" if len(late) == 1 else f"{len(late)} orders"
    return f"{count} will be late: {named}. The main reason for {late[0].order}: {late[0].why}."


def _of_parts(late: Sequence[Due]) -> str:
    if not late:
        return ""
    named = [f"part {it.part} on {it.day:%a %d %b} ({it.by_deadline} of {it.quantity})" for it in late]
    return f"Standing demand will be missed: {_some(named)}."


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
