"""Time limits, callbacks, async objectives, and results in a notebook."""

import asyncio
import html

import pytest

import igo

LINE = {"x": igo.Real(0, 1)}


def test_a_callback_sees_each_result_and_stops_the_search():
    seen = []
    result = igo.minimize(
        lambda p: p["x"], LINE, callback=lambda each: seen.append(each.id) or len(seen) == 7
    )
    assert seen == [each.id for each in result.history]
    assert (len(seen), result.status.pending) == (7, 0)


def test_a_timeout_ends_a_search_that_has_no_budget_or_is_paused(client):
    result = igo.minimize(lambda p: p["x"], LINE, timeout=3, server=client, name="timed")
    assert result.status.state == "running"
    client.session("timed").pause()
    again = igo.minimize(lambda p: p["x"], LINE, timeout=0.2, server=client, name="timed")
    assert len(again.history) == len(result.history)
    with pytest.raises(igo.InvalidArgumentError, match="timeout"):
        igo.minimize(lambda p: p["x"], LINE, timeout=-1, server=client)


def test_an_async_objective_runs_its_workers_at_once_even_under_a_running_loop():
    begun = []

    async def simulate(x):
        begun.append(x)
        while len(begun) < 4:
            await asyncio.sleep(0.01)
        if len(begun) == 9:
            raise ValueError("diverged")
        return (x[0] - 0.3) ** 2

    async def cell():
        return igo.minimize(simulate, [(0, 1)], workers=4, max_evaluations=30, seed=1)

    result = asyncio.run(cell())
    assert result.x == pytest.approx([0.3], abs=0.02)
    assert any("ValueError: diverged" in (each.failure or "") for each in result.history)


def test_a_result_shows_its_report_in_a_notebook():
    result = igo.minimize(lambda p: p['"><b>'], {'"><b>': igo.Real(0, 1)}, max_evaluations=8)
    shown = result._repr_html_()
    assert shown.count("<") == 2
    assert "Value against evaluations" in html.unescape(shown)
