"""What storages would do at the observed prices. The fit takes that as given, which keeps its steps apart."""

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints


def daily_arbitrage_mw(
    price: Floats, day: Ints, step_h: float, power_mw: float, volume_mwh: float, efficiency: float
) -> Floats:
    """Output less charging. Each day's dearest step is paired with its cheapest, and so on while that pays."""
    net_mw = np.zeros(len(price))
    for steps in (np.flatnonzero((day == each) & np.isfinite(price)) for each in np.unique(day)):
        cheapest_first = steps[np.argsort(price[steps], kind="stable")]
        buy, sell = cheapest_first[: len(steps) // 2], cheapest_first[::-1][: len(steps) // 2]
        room = np.clip(volume_mwh / (power_mw * efficiency * step_h) - np.arange(len(buy)), 0, 1)
        used = room * (price[sell] * efficiency > price[buy])
        net_mw[buy], net_mw[sell] = -power_mw * used, power_mw * efficiency * used
    return net_mw
