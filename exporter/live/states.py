"""The states of a running query, and what moves it from one to the next.

A query has a *main* model, which learns the full history of the query as it is configured. Until
that has caught up with the present, an *interim* model may give the scores: a provisional one,
which has learned only the last hours, or the one that served before a reload.

Each transition names the next state and the two models that the query has in it. A trigger that is
not listed for a state changes nothing. LiveQuery follows this table, and keeps no other state.
"""

from enum import Enum, auto
from typing import NamedTuple


class State(Enum):
    WARMING = auto()
    """The main model replays history. There are no scores."""
    PREPARING = auto()
    """The replay waits while a provisional model learns. There are no scores."""
    PROVISIONAL = auto()
    """The provisional model serves, and the replay goes on."""
    LIVE = auto()
    """The main model serves."""
    RELOADING = auto()
    """The model from before a reload serves, while the main one replays."""
    CRASHED = auto()
    """A bug has stopped the query. There are no scores."""
    REMOVED = auto()


class Trigger(Enum):
    CAUGHT_UP = auto()
    """The main model has learned the newest step."""
    RESUMED = auto()
    """It has loaded a checkpoint whose scores are still fresh."""
    SLOW = auto()
    """Its replay will take long, and no model has fresh scores."""
    INTERIM_CAUGHT_UP = auto()
    CHANGED = auto()
    """A reload has changed what there is to learn."""
    UNDONE = auto()
    """A reload has brought back the query that the interim model learned in full."""
    RELOADED = auto()
    """Any other reload."""
    OUTDATED = auto()
    """What was learned is wrong: the clock went back, or a past that was empty has appeared."""
    ERROR = auto()
    DROPPED = auto()
    """The config no longer has the query."""


class Origin(Enum):
    """Which of the present models, or a new one, has a role in the next state."""

    MAIN = auto()
    INTERIM = auto()
    NEW = auto()


class Transition(NamedTuple):
    state: State
    main: Origin
    interim: Origin | None


WARMING, PREPARING, PROVISIONAL, LIVE, RELOADING, CRASHED, REMOVED = State
MAIN, INTERIM, NEW = Origin

SERVED_BY = {LIVE: MAIN, PROVISIONAL: INTERIM, RELOADING: INTERIM}

TRANSITIONS = {
    # In this state, on this trigger:                   the next state, main and interim model
    (WARMING,     Trigger.CAUGHT_UP):         Transition(LIVE,        MAIN,    None),
    (WARMING,     Trigger.RESUMED):           Transition(LIVE,        MAIN,    None),
    (WARMING,     Trigger.SLOW):              Transition(PREPARING,   MAIN,    NEW),
    (WARMING,     Trigger.CHANGED):           Transition(WARMING,     NEW,     None),
    (WARMING,     Trigger.OUTDATED):          Transition(WARMING,     NEW,     None),

    (PREPARING,   Trigger.CAUGHT_UP):         Transition(LIVE,        MAIN,    None),
    (PREPARING,   Trigger.INTERIM_CAUGHT_UP): Transition(PROVISIONAL, MAIN,    INTERIM),
    (PREPARING,   Trigger.CHANGED):           Transition(WARMING,     NEW,     None),
    (PREPARING,   Trigger.OUTDATED):          Transition(WARMING,     NEW,     None),

    (PROVISIONAL, Trigger.CAUGHT_UP):         Transition(LIVE,        MAIN,    None),
    (PROVISIONAL, Trigger.CHANGED):           Transition(RELOADING,   NEW,     INTERIM),
    (PROVISIONAL, Trigger.OUTDATED):          Transition(WARMING,     NEW,     None),

    (LIVE,        Trigger.CHANGED):           Transition(RELOADING,   NEW,     MAIN),
    (LIVE,        Trigger.OUTDATED):          Transition(WARMING,     NEW,     None),

    (RELOADING,   Trigger.CAUGHT_UP):         Transition(LIVE,        MAIN,    None),
    (RELOADING,   Trigger.SLOW):              Transition(PREPARING,   MAIN,    NEW),
    (RELOADING,   Trigger.CHANGED):           Transition(RELOADING,   NEW,     INTERIM),
    (RELOADING,   Trigger.UNDONE):            Transition(LIVE,        INTERIM, None),
    (RELOADING,   Trigger.OUTDATED):          Transition(WARMING,     NEW,     None),

    (CRASHED,     Trigger.CHANGED):           Transition(WARMING,     NEW,     None),
    (CRASHED,     Trigger.RELOADED):          Transition(WARMING,     NEW,     None),
}  # fmt: skip
TRANSITIONS |= {(state, Trigger.ERROR): Transition(CRASHED, NEW, None) for state in State}
TRANSITIONS |= {(state, Trigger.DROPPED): Transition(REMOVED, MAIN, None) for state in State}
