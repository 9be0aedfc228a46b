"""Each `fresh` import stands for a new process, with only the disk in common."""

import errno
import importlib
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest

from scsim.jit import awaits_cache
from scsim.jit.cache import KernelCache
from scsim.planning.task import Clock

SOURCES = {
    "__init__": "",
    "rates": "import numpy as np\nTAX = 1.0\nFEE = 0.0\nSTEPS = np.zeros(2)\nUNREAD = 0\nBITS = 0",
    "shapes": "from typing import NamedTuple\n"
    "class Sale(NamedTuple):\n    price: float\n    cost: float",
    "special": "from numba.extending import overload\nfrom shop.rates import BITS\n"
    "def bonus(): ...\n"
    "overload(bonus)(lambda: lambda: 0 + BITS)",
    "revenue": "from scsim.jit import inner_kernel, kernel\nfrom shop import rates\n"
    "from shop.rates import STEPS, TAX\nfrom shop.special import bonus\n"
    "@inner_kernel\ndef revenue(price, units=1):\n"
    "    return 1 * price * units - TAX - rates.FEE + STEPS[1] + bonus()\n"
    "@kernel\ndef uncalled():\n    return 5",
    "profit": "from scsim.jit import kernel\nfrom shop.revenue import revenue\n"
    "@kernel\ndef profit(sale):\n    return revenue(sale.price) - sale.cost",
}


class Shop:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        assert old in SOURCES[name]
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "shop"]:
            del sys.modules[name]

    def fresh(self):
        self.forget()
        return importlib.import_module("shop.profit").profit

    def run(self, profit=None):
        """The profit, and whether it came from the cache."""
        profit = profit or self.fresh()
        sale = importlib.import_module("shop.shapes").Sale(price=10.0, cost=3.0)
        return profit(sale), bool(profit._cache_hits)

    def stored(self):
        (path,) = self.folder.rglob("*.kernel")
        return path


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    made = Shop(tmp_path / "shop")
    monkeypatch.syspath_prepend(tmp_path)
    assert made.run() == (6, False)
    yield made
    made.forget()


@pytest.mark.parametrize(
    ("name", "old", "new", "profit"),
    [
        ("revenue", "1 * price", "2 * price", 16),
        ("revenue", "units=1", "units=3", 26),
        ("revenue", "@inner_kernel", "@kernel", 6),
        ("rates", "TAX = 1.0", "TAX = 2.0", 5),
        ("rates", "FEE = 0.0", "FEE = 4.0", 2),
        ("rates", "zeros", "ones", 7),
        ("rates", "BITS = 0", "BITS = 8", 14),
        ("special", "0 + BITS", "3 + BITS", 9),
        ("shapes", "price: float\n    cost", "cost: float\n    price", 6),
    ],
)
def test_a_change_in_anything_that_a_kernel_is_made_of_is_compiled(shop, name, old, new, profit):
    shop.edit(name, old, new)
    assert [shop.run(), shop.run()] == [(profit, False), (profit, True)]


def test_other_changes_cost_no_compiling(shop):
    shop.edit("revenue", "return 5", "return 6")
    shop.edit("profit", "@kernel", "# A remark.\n@kernel")
    shop.edit("shapes", "class", "UNREAD = np = 1\nclass")
    shop.edit("rates", "UNREAD = 0", "UNREAD = 1")
    assert not awaits_cache(shop.fresh())
    assert shop.run() == (6, True)


def test_a_process_that_began_before_an_upgrade_leaves_no_old_code_for_later_ones(shop):
    shop.stored().unlink()
    running = shop.fresh()
    shop.edit("special", "0 + BITS", "3 + BITS")
    assert shop.run(running) == (6, False)
    assert shop.run() == (9, False)


def test_a_damaged_file_is_a_miss_and_is_mended(shop):
    whole = shop.stored().read_bytes()
    flipped = np.frombuffer(whole, np.uint8) ^ (np.arange(len(whole)) == len(whole) // 2)
    for damaged in (b"", whole[:20], whole[:-1], flipped.tobytes()):
        shop.stored().write_bytes(damaged)
        assert awaits_cache(shop.fresh())
        assert [shop.run(), shop.run()] == [(6, False), (6, True)]


def test_a_full_disk_costs_only_the_cache(shop, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    shop.edit("revenue", "1 * price", "2 * price")
    monkeypatch.setattr(Path, "write_bytes", full)
    assert [shop.run(), shop.run()] == [(16, False)] * 2
    assert not list(shop.folder.rglob("*.tmp"))


def test_a_cache_for_another_processor_is_not_ready(shop, monkeypatch):
    codegen = shop.fresh().targetctx.codegen()
    monkeypatch.setattr(codegen, "magic_tuple", lambda: ("x86_64", "another", ""))
    assert awaits_cache(shop.fresh())
    assert shop.run() == (6, False)


def test_compiling_spends_none_of_a_time_limit(shop, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[-1])
    monkeypatch.setattr(KernelCache, "save_overload", lambda *_: now.append(60.0))
    shop.stored().unlink()
    clock = Clock(10)
    assert shop.run() == (6, False)
    assert (now[-1], clock.left()) == pytest.approx((60, 10))
