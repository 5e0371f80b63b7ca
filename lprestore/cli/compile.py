"""`lprestore compile`."""

from lprestore.cli import options
from lprestore.cli.console import Console
from lprestore.core.errors import InputError


@options.command("compile")
@options.quiet
def command(quiet: bool) -> None:
    """Compile every method for this machine now, so that no later run waits for it.

    The code is kept beside the package, or in the user's cache folder, or in NUMBA_CACHE_DIR if that is set.
    """
    from lprestore.core import first_run
    from lprestore.core.compiler import store
    from lprestore.jobs.compile_ahead import compile_everything

    console, folder = Console(quiet), store.writable_folder()
    first_run.on_first_compile(lambda: None)
    store.lost.clear()
    compile_everything(lambda subject: console.say(f"preparing {subject}"))
    if store.lost:
        raise InputError(
            f"{folder} did not take the code of {store.lost[0]}; make room, or set NUMBA_CACHE_DIR"
        )
    console.say(f"the code is in {folder}")
