def pytest_collectstart(collector):
    # Notebooks are stored without stderr, where a slow machine would draw a progress bar.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr",)
