"""The report's first sentences: what was compared, what is cheaper, who gains, and how far to trust it. As HTML."""

from collections.abc import Iterator
from html import escape
from typing import Any

import polars as pl

from gridmart.errors import some
from gridmart.reporting.comparison import in_rank_order, ranks_by_welfare
from gridmart.reporting.study import Study
from gridmart.reporting.style import money_unit

MOST_NAMED = 4
HOURS_A_YEAR = 8760
_CHARGES = {
    "redispatch_penalty_cost": "its penalty on each MWh that redispatch moves",
    "curtailment_cost": "its charge on curtailment",
    "lost_load_cost": "its price of lost load",
    "dumped_cost": "its price of dumping",
    "markup_cost": "the mark-ups in offers",
}
Row = dict[str, Any]


class Opening:
    def __init__(self, study: Study) -> None:
        self.study, self.by_welfare = study, ranks_by_welfare(study.indicators)
        unreal = pl.col("charges_cost") + pl.col("markup_cost").fill_null(0)
        self.ranked = in_rank_order(study.indicators).with_columns(real=pl.col("loss") - unreal)

    def money(self, amount: float) -> str:
        scale, unit = money_unit(abs(amount))
        decimals = 0 if abs(amount) >= 100 * scale else 1 if abs(amount) >= 10 * scale else 2
        return f"{abs(amount) / scale:,.{decimals}f} {unit}{escape(self.study.indicators['currency'][0] or '')}".strip()

    def paragraphs(self) -> Iterator[tuple[str, str]]:
        """Each with its class."""
        yield "compared", self._compared()
        for baseline, members in self.study.groups.items():
            if len(members) > 1 or len(self.ranked) == 1:
                group = self.ranked.filter(pl.col("scenario").is_in(members))
                yield "answer", " ".join(self._cheaper(group))
                yield from (("gains", text) for text in self._who_gains(group, baseline))
        yield "trust", " ".join(self._trust())

    def _compared(self) -> str:
        study, rows = self.study, self.study.indicators
        first, last = (study.local(time)[:10] for time in (rows["first_time"].min(), rows["last_time"].max()))
        days = f"on {first}" if first == last else f"from {first} to {last}"
        period = f"{rows['hours'][0]:,.0f} hours {days}"
        if study.sampled_days:
            period = f"{study.sampled_days} days {days}, weighted to stand for {rows['hours'][0]:,.0f} hours"
        names = escape(some(rows["scenario"]))
        what = f"shows the scenario {names}" if len(rows) == 1 else f"compares {len(rows)} scenarios ({names})"
        money = (
            f"Money is in {escape(rows['currency'][0])}"
            if rows["currency"][0]
            else "Money is in the data's own currency"
        )
        return (
            f"This report {what} on the data set {escape(rows['dataset'][0])}, over {period}."
            f" {money}, for that whole period, and times are those of {escape(study.dataset['time_zone'])}."
        )

    def _cheaper(self, group: pl.DataFrame) -> Iterator[str]:
        """What a scenario that loses load costs rests on the price put on that, so it is not ranked with the others."""
        short = group.filter("short")["scenario"]
        served = group if len(short) == len(group) else group.filter(~pl.col("short"))
        best, *others = served.sort(pl.col("real").round(2), maintain_order=True).to_dicts()
        real = "welfare after fuel, CO2 and other real costs" if self.by_welfare else "fuel, CO2 and other real costs"
        dearer = [row for row in others if row["real"] - best["real"] > _rounding(best["real"])]
        if not dearer:
            whose = f"All {len(served)} scenarios have the same" if others else f"{_bold(best)} has"
            yield f"{whose} {real}: {self.money(best['real'])}."
        else:
            tied = " and ".join(_bold(row) for row in (best, *others) if row not in dearer)
            verb = "is" if len(dearer) == len(others) else "are"
            named = dearer if len(dearer) <= MOST_NAMED else [*dearer[: MOST_NAMED - 1], dearer[-1]]
            gap = "{} yields {} less" if self.by_welfare else "{} costs {} more"
            gaps = "; ".join(gap.format(_bold(row), self.money(row["real"] - best["real"])) for row in named)
            yield f"{tied} {verb} {'best' if self.by_welfare else 'cheapest'} in {real}, at {self.money(best['real'])}."
            yield f"By comparison, {gaps}."
        yield from self._with_assumptions(served, best)
        if len(short) == len(group):
            yield "None avoids losing load."
        elif len(short):
            yield f"Not ranked, for losing load: <b>{escape(some(short))}</b>."

    def _with_assumptions(self, served: pl.DataFrame, really_best: Row) -> Iterator[str]:
        """Where total cost tells another story."""
        best, worst = served.row(0, named=True), served.row(-1, named=True)
        gap, real_gap = worst["loss"] - best["loss"], worst["real"] - best["real"]
        if abs(gap - real_gap) <= max(0.05 * abs(gap), _rounding(best["loss"])):
            return
        parts = {words: (worst[name] or 0) - (best[name] or 0) for name, words in _CHARGES.items()}
        largest = max(parts, key=lambda words: abs(parts[words]))
        lead = "stays ahead" if best["scenario"] == really_best["scenario"] else "comes first"
        yield (
            f"The study also counts amounts that are assumed and are no cost to society."
            f" With them {_bold(best)} {lead}, and {_bold(worst)} is last, {self.money(gap)} behind."
        )
        if 0 < parts[largest] <= gap:
            yield f"Of that gap, {parts[largest] / gap:.0%} is {largest}."
        else:
            yield f"The largest of these is {largest}."

    def _who_gains(self, group: pl.DataFrame, baseline: str) -> Iterator[str]:
        """In the scenario whose real cost differs most from the baseline's."""
        base_real = group.filter(scenario=baseline)["real"][0]
        rows = group.filter(
            pl.col("scenario").is_in(self.study.benefits["scenario"].to_list()), pl.col("scenario") != baseline
        )
        if not len(rows):
            return
        row = rows.sort("short", -(pl.col("real") - base_real).abs()).row(0, named=True)
        zones = self.study.benefits.filter(scenario=row["scenario"]).sort("real_benefit")
        total = zones.select(pl.exclude("scenario", "zone").sum()).row(0, named=True)
        rounding = _rounding(base_real)

        def gains(who: str, amount: float, plural: bool = True) -> str:
            verb = ("gain" if amount > 0 else "lose") + "s" * (not plural)
            return (
                f"{who} {verb} {self.money(amount)}"
                if abs(amount) > rounding
                else f"{who} break{'s' * (not plural)} even"
            )

        parties = [
            gains("consumers", total["consumers"]),
            gains("producers and storages", total["producers"] + total["storages"] - (total["markups"] or 0)),
            gains(
                "grid operators, who collect congestion rent and pay for redispatch,",
                total["congestion_rent"] + total["redispatch"],
            ),
        ]
        zones = zones.filter(self.study.in_chosen_zones)
        ends = zones[[-1, 0]].unique("zone", maintain_order=True) if len(zones) > MOST_NAMED else zones.reverse()
        by_zone = ", ".join(
            gains(escape(zone), amount, False) for zone, amount in ends.select("zone", "real_benefit").rows()
        )
        which = "At the two ends of the zones" if len(zones) > MOST_NAMED else "By zone"
        yield (
            f"With {_bold(row)} in place of <b>{escape(baseline)}</b>, {parties[0]}, {parties[1]}, and {parties[2]}."
            f" In all, {gains('the system', total['real_benefit'], False)}."
            f" {which}, with redispatch counted, {by_zone}."
        )

    def _trust(self) -> Iterator[str]:
        study, hours = self.study, self.study.indicators["hours"][0]
        yield "These are a model's results, and they passed its checks of physics and prices."
        if study.is_invented:
            yield "The data is invented, so they say nothing about any real country."
        elif study.has_observations and len(scores := study.backtest_scores):
            yield from _against_history(scores.filter(scenario=study.baseline))
        else:
            yield "The data has no observations, so nothing here tests the model against a real market."
        if study.sampled_days:
            signs = """select scenario, same_sign from mart.sample_halves
            where {own} and indicator = 'real_cost' and scenario <> baseline"""
            if len(unsure := (halves := study.frame(signs).drop_nulls()).filter(~pl.col("same_sign"))):
                names = escape(some(unsure["scenario"]))
                yield f"The two halves of the sample disagree on whether these cost more: {names}."
            elif len(halves):
                yield "Both halves of the sample agree on which scenarios cost more than their baseline."
        if hours < 0.9 * HOURS_A_YEAR:
            yield f"{hours:,.0f} hours are no year, and other weather can change the order."


def _against_history(scores: pl.DataFrame) -> Iterator[str]:
    by_quantity = {row["quantity"]: row for row in scores.iter_rows(named=True)}
    if price := by_quantity.get("price"):
        yield (
            f"Against the real market, {escape(price['scenario'])} is off by {price['mean_absolute_error']:,.1f}"
            f" per MWh in prices that average {price['observed_mean']:,.0f}."
        )
    if (spread := by_quantity.get("spread")) and spread["one_price_error"] is not None:
        verdict = "better" if spread["mean_absolute_error"] < spread["one_price_error"] else "no better"
        yield f"On price differences between zones it does {verdict} than assuming none."
    if (down := by_quantity.get("redispatch_down")) and down["observed_mean"]:
        share = 1 + down["bias"] / down["observed_mean"]
        yield f"Its downward redispatch in {escape(down['zones'])} is {share:.0%} of the real volume."


def _bold(row: Row) -> str:
    return f"<b>{escape(row['scenario'])}</b>"


def _rounding(amount: float) -> float:
    return 0.005 + 1e-8 * abs(amount)
