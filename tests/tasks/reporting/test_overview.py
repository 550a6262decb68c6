import pandas as pd

from coldspace.tasks.reporting.overview import overview_page


def test_a_rare_reason_is_not_lost_among_thousands_of_files():
    rows = [(f"/data/{n}.gz", "failed", f"is cut off after {n} bytes") for n in range(5000)]
    rows.append(("/data/z.txt", "skipped", "is a shopping list"))
    files = pd.DataFrame(rows, columns=["file", "status", "reason"]).assign(simulated=False)
    page = overview_page("archive", [], {}, files)
    assert "is a shopping list" in page
    assert "These are 200 of 5,001" in page
    assert page.count("is cut off") == 199
