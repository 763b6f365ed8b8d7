"""A progress bar for a job that has several steps."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn


@contextmanager
def showing_steps() -> Iterator[Callable[[str, float], None]]:
    """It is told a step's name and the share done. Where there is no terminal, each step gets one line."""
    console = Console(stderr=True, highlight=False)
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    begun: set[str] = set()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("")

        def show(step: str, share: float) -> None:
            if step not in begun:
                begun.add(step)
                bar.reset(task, total=1.0, description=step)
                if not console.is_terminal:
                    console.print(step)
            bar.update(task, completed=share)

        yield show
