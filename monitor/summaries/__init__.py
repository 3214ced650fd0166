"""What the board reads beside the test: the arms, baseline values, safety, curves, forecasts."""
