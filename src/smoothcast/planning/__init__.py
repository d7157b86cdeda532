"""From a forecast to a decision: periods, new series, a planner's changes and forecast, and the workbook."""
