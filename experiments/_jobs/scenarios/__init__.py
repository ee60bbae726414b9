"""Markets that users bring: scenario sets from files, and several assets."""

MARKETS = {
    "scenarios": f"{__name__}.set_table:ScenarioSetTable",
    "assets": f"{__name__}.assets_table:AssetsTable",
}
