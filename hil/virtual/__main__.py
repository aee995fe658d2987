"""The bench's process. `start_bench` sends its orders on stdin and reads the answer on stdout."""

import gc
import json
import os
import pickle
import sys
import threading
import traceback
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hil.errors import InputError
from hil.virtual.channel import report

if TYPE_CHECKING:
    from hil.virtual.server import Server


def _build(
    jig: dict[str, Any], chip_model: str, settings: Sequence[str], seed: int | None, real_time: bool
) -> "Server":
    # Imported here so that a failure reaches the parent as a message.
    from hil.virtual.board import Board
    from hil.virtual.control import Bench, noise_seed
    from hil.virtual.instruments import create
    from hil.virtual.server import Server

    board = Board(jig, chip_model, settings, seed)
    instruments = {
        name: create(entry["model"], name, board, noise_seed(seed, "", name))
        for name, entry in jig.get("instruments", {}).items()
    }
    return Server(Bench(board, instruments, seed, real_time), jig.get("adapter", {}))


def _end_with_parent() -> None:
    """The system closes the parent's end of stdin however the parent dies."""
    while os.read(sys.stdin.fileno(), 4096):
        pass
    os._exit(0)


def main() -> None:
    if sys.stdin.isatty():
        sys.exit("Use `hil bench` to serve a virtual bench.")
    # A user's chip model may print: keep that out of the answer.
    answer = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    orders = pickle.load(sys.stdin.buffer)
    with answer:
        try:
            server = _build(**orders)
        except Exception as error:
            if not isinstance(error, InputError):
                traceback.print_exc()
            print(json.dumps(report(error)), file=answer)
            return
        print(json.dumps(server.addresses), file=answer)
    # Started late: on Windows, a thread blocked on stdin can hang the import of numpy.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # The circuit makes many short-lived objects, so collect seldom. But collect in depth: a chip
    # model may hold cycles, and has grown old by the time that its part is taken out.
    gc.freeze()
    gc.set_threshold(20_000, 1, 1)
    server.serve(stopped=lambda: False)


if __name__ == "__main__":
    main()
