"""Every output of a run, made in one pass over its record."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from hil.reports.allure.generator import PACKAGE, GeneratorError, generate_page
from hil.reports.allure.results import note_lots, remove_results, report_name, results_writer
from hil.reports.easel import Pictures
from hil.reports.junit import junit_writer
from hil.reports.lot import LOT_FILES, LotOutputs
from hil.reports.measurements_csv import measurements_writer
from hil.reports.run_json import run_writer
from hil.results.recorded import Recorded
from hil.results.statistics.history import EarlierLot
from hil.results.statistics.verdict import LotVerdict
from hil.results.storage import StorageError

_RESULTS = "allure-results"
_PAGE = "allure-report/index.html"
FILE_WRITERS = {
    "measurements.csv": measurements_writer,
    "run.json": run_writer,
    "junit.xml": junit_writer,
}


def clear_outputs(folder: Path) -> None:
    """Remove an earlier run's outputs, so that none can be taken for this run's."""
    try:
        for name in (*FILE_WRITERS, *LOT_FILES, _PAGE):
            (folder / name).unlink(missing_ok=True)
        remove_results(folder / _RESULTS)
    except OSError as error:
        raise StorageError(folder, error) from None


def write_outputs(
    recorded: Recorded,
    folder: Path,
    html: bool,
    history: Path | None = None,
    earlier: Iterable[EarlierLot] = (),
    on_verdict: Callable[[LotVerdict], object] = lambda verdict: None,
    drawn: Pictures | None = None,
) -> list[str]:
    """Write the outputs, and return lines for the user.

    `history` keeps Allure's trends, and `earlier` gives the lots'. `on_verdict` is called with
    the verdict of each lot and chip, in the order tested. `drawn` has plots that are ready.
    """
    clear_outputs(folder)
    writers = FILE_WRITERS | {_RESULTS: partial(results_writer, drawn=drawn)}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            outputs = [
                stack.enter_context(writer(recorded.run, folder / name))
                for name, writer in writers.items()
            ]
            lots = LotOutputs(recorded.run, folder, stack)
            for part in recorded.parts():
                for write in (*outputs, lots.add):
                    write(part)
        if verdicts := lots.finish(earlier, html):
            note_lots(folder / _RESULTS, verdicts)
    except OSError as error:
        raise StorageError(folder, error) from None
    for verdict in verdicts:
        on_verdict(verdict)
    lines = [f"Results: {folder}"]
    if html and verdicts:
        lines.append(f"Lots:    {lots.page}")
    if html:
        try:
            generate_page(folder / _RESULTS, folder / _PAGE, report_name(recorded.run), history)
            lines.append(f"Report:  {folder / _PAGE}")
        except GeneratorError as error:
            lines += [
                f"No HTML report: {error}.",
                f"The Allure results are kept in {folder / _RESULTS}.",
                f"To get the generator, install Node.js 20 or later, then npm install -g {PACKAGE}",
            ]
    return lines
