"""`streamclean demo`."""

from typing import Annotated

import typer

from streamclean.cli import options as shared


def demo(
    duration: Annotated[float, typer.Option("--duration", metavar="SECONDS", help="How long to run.")] = 20,
    monitor: shared.MonitorOption = None,
    network: Annotated[bool, typer.Option("--network", help="Let other machines find the LSL streams.")] = False,
    name: shared.NameOption = "streamclean",
    raw: shared.RawOption = False,
    publish: shared.PublishOption = None,
    osc: shared.OscOption = None,
    method: shared.MethodOption = "adaptive",
    delay: shared.DelayOption = None,
) -> None:
    """Clean a simulated wearer's EEG live, without hardware, and score the result."""
    with shared.quiet_interruption():
        from streamclean.liblsl import load_pylsl
        from streamclean.pipeline import Options
        from streamclean.service.demo import Wearer
        from streamclean.service.launch import Outputs, serve
        from streamclean.sinks.outlets import Publication

        wearer = Wearer(duration)
        load_pylsl(local=not network)
        reach = "the network" if network else "this machine"
        typer.echo(f"A demo of {duration:g} s, with LSL streams for {reach}. Ctrl-C ends it; --duration extends it.")
        outputs = Outputs(Publication(name, raw, shared.extra_streams(publish)), monitor=monitor, osc=osc)
        # The wearer's blinks are negative, as a Cyton's are, and the papers' methods must be told so.
        options = Options(method, delay, "auto" if method == Options.method else "negative")
        serve(wearer.source(), options, outputs, say=typer.echo, extra_sinks=[wearer])
        if score := wearer.score():
            typer.echo(f"\n{score}")
