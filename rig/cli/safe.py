"""``rig safe``."""

from collections.abc import Sequence

import typer

from rig.cli.options import Bench, Json
from rig.cli.output import delivering, print_json, say, tell
from rig.config.reading import read_config
from rig.engine.recovery import BenchState, record_states, secure_benches
from rig.engine.signals import stop_on_signals
from rig.errors import UsageError
from rig.home import Home


def safe(bench: Bench = None, as_json: Json = False) -> None:
    """Switch off every supply, stop every turntable and motor, confirm it, and close orphaned runs."""
    stop_on_signals()  # So that Ctrl-C cannot cut this short.
    home = Home.current()
    try:
        # A slip in a limit or a schedule must not keep a bench live.
        home.config = read_config(home.config_path, only=("station", "instruments", "benches"))
    except UsageError as error:
        raise UsageError(
            f"{error}\nNO BENCH WAS MADE SAFE. If one may be live, switch it off by hand."
        ) from None
    states = secure_benches(home, bench)
    with delivering():
        _report(states, as_json)
    record_states(home, states)
    raise typer.Exit(0 if all(state.safe for state in states) else 3)


def _report(states: Sequence[BenchState], as_json: bool) -> None:
    for state in states:
        if state.busy:
            tell(f"rig: the bench {state.bench} was left alone. {state.problem}")
        elif not state.safe:
            tell(f"rig: THE BENCH {state.bench} MAY STILL BE LIVE. {state.problem} Switch it off by hand.")
    if as_json:
        print_json(states)
    for state in states:
        if state.safe and not as_json:
            say(f"The bench {state.bench} is safe.")
