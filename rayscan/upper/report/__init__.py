"""The run folder's account of a survey: photos.csv, summary.json and report.html."""

from pathlib import Path

from rayscan.common.files import write_whole
from rayscan.upper.report.page import report_html
from rayscan.upper.report.records import photos_csv, summarise, summary_json
from rayscan.upper.run import Run

__all__ = ["write_report"]


def write_report(run: Run, folder: Path) -> None:
    """The records are written before the page, which is only a view of them."""
    summary = summarise(run)
    write_whole(folder / "photos.csv", photos_csv(run))
    write_whole(folder / "summary.json", summary_json(summary))
    write_whole(folder / "report.html", report_html(run, summary))
