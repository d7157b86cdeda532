# @package _global_
models: [ets, arima, tagi_ssm]
model:
  tagi_ssm: {units: 50, members: 3, epochs: 50, trend: 0.01, baseline_variances: [0.1, 0.1, 0.01], growing_level: false, rollout_draws: 0,
    calendar: integers, through_validation: true, smoothed_window: true}
