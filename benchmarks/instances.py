"""Problems over bare keys by name: public instances from a folder, and generated ones. README.md has the sources."""

import re
import sys
from pathlib import Path

import numpy as np
from generated import HELD_OUT, TUNING

from inputs import SHARED
from job_shops import JobShop

SHIFT = np.random.default_rng(0).uniform(-2, 2, 30)


def rastrigin(keys):
    x = 10.24 * keys - 5.12 - SHIFT
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def rosenbrock(keys):
    x = 10 * keys - 5 - SHIFT
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def tour(text):
    """TSPLIB's EUC_2D, whose distances are rounded half up. The keys' order is that of the cities."""
    header, _, body = text.partition("NODE_COORD_SECTION")
    if "EUC_2D" not in header:
        raise ValueError("its EDGE_WEIGHT_TYPE is not EUC_2D")
    x, y = np.loadtxt(body.splitlines(), comments="EOF", usecols=(1, 2), unpack=True)
    distance = (np.hypot(x[:, None] - x, y[:, None] - y) + 0.5) // 1
    previous = np.arange(len(x)) - 1

    def cost(keys):
        city = keys.argsort(axis=1)
        return distance[city[:, previous], city].sum(axis=1)

    return len(x), cost


def quadratic_assignment(text):
    """QAPLIB: the size, and two square matrices. The keys' order gives each facility its site."""
    n, *entries = _whole_numbers(text)
    flow, distance = np.array(entries[-2 * n * n :], float).reshape(2, n * n)

    def cost(keys):
        site = keys.argsort(axis=1)
        return distance.take(n * site[:, :, None] + site[:, None]).reshape(len(keys), -1) @ flow

    return n, cost


def flow_shop(text):
    """Taillard's form: jobs, machines, three more numbers, and a row of durations for each machine."""
    jobs, machines, *rest = _whole_numbers(text)
    durations = np.reshape(rest[3:], (machines, jobs))

    def cost(keys):
        order, ends = keys.argsort(axis=1), 0
        for duration in durations:
            # A job ends after all work up to it, plus the longest that the machine has had to wait.
            work = (taken := duration[order]).cumsum(axis=1)
            ends = work + np.maximum.accumulate(ends - (work - taken), axis=1)
        return ends[:, -1]

    return jobs, cost


def set_cover(text):
    """The OR-Library's form. Each row is covered by its column with the lowest key, and a column is paid for once."""
    numbers = iter(_whole_numbers(text))
    n_rows, n_columns = next(numbers), next(numbers)
    prices = np.fromiter(numbers, float, n_columns)
    rows = [np.fromiter(numbers, int, next(numbers)) - 1 for _ in range(n_rows)]
    width = max(map(len, rows))
    columns = np.array([np.pad(row, (0, width - len(row)), "edge") for row in rows])

    def cost(keys):
        is_used = np.zeros(keys.shape)
        is_used[
            np.arange(len(keys))[:, None], columns[np.arange(n_rows), keys[:, columns].argmin(axis=2)]
        ] = 1
        return is_used @ prices

    return n_columns, cost


def job_shop(text):
    shop = JobShop.parse(text)
    return shop.n_keys, shop.makespans


def _whole_numbers(text):
    return [int(digits) for digits in re.findall(r"\d+", text)]


BEST_KNOWN = {
    tour: {
        "berlin52": 7542, "eil76": 538, "kroA100": 21282, "ch150": 6528, "a280": 2579,
        "pcb442": 50778, "pr1002": 259045,
    },
    quadratic_assignment: {
        "nug20": 2570, "nug30": 6124, "tai20a": 703482, "tai50a": 4938796, "sko42": 15812, "kra30a": 88900,
    },
    flow_shop: {"ta001": 1278, "ta011": 1582, "ta021": 2297, "ta031": 2724, "ta051": 3846},
    set_cover: {"scp41": 429, "scp51": 253, "scpa1": 253},
    job_shop: {"ft10": 930, "la40": 1222, "abz7": 656, "ta21": 1644},
}  # fmt: skip
PUBLIC = {name: (read, best) for read, values in BEST_KNOWN.items() for name, best in values.items()}
FUNCTIONS = {"rastrigin": rastrigin, "rosenbrock": rosenbrock}
# Other files of these names hold tours, solutions or notes.
SUFFIXES = "", ".tsp", ".dat", ".fsp", ".txt"


def add_folder_option(parser):
    default = SHARED / "public" if SHARED.is_dir() else None
    parser.add_argument(
        "--instances", type=Path, default=default, metavar="FOLDER", help="of public instances"
    )


def load(name, folder):
    """The number of keys, the batched cost, and the best known cost, which is None for a generated problem."""
    if name in FUNCTIONS:
        return len(SHIFT), FUNCTIONS[name], None
    if make := (TUNING | HELD_OUT).get(name):
        return *make(), None
    if name not in PUBLIC:
        sys.exit(f"There is no problem {name}. Choose from {', '.join([*PUBLIC, *FUNCTIONS, *HELD_OUT])}.")
    read, best = PUBLIC[name]
    return *_parse(read, name, folder), best


def load_job_shop(name, folder):
    """A public instance, or a generated one with a name such as 15x10."""
    if size := re.fullmatch(r"(\d+)x(\d+)", name):
        return JobShop.generate(*map(int, size.groups()))
    return _parse(JobShop.parse, name, folder)


def _parse(read, name, folder):
    files = (file for suffix in SUFFIXES if folder for file in folder.rglob(name + suffix) if file.is_file())
    if not (file := next(files, None)):
        sys.exit(
            f"{name} is a public instance. Get it as benchmarks/README.md says, and give its folder as --instances."
        )
    try:
        return read(file.read_text())
    except (ValueError, StopIteration) as error:
        sys.exit(f"{file} cannot be read: {error}. Get it again as benchmarks/README.md says.")
