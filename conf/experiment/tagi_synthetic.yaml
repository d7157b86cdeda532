# @package _global_
defaults:
  - parts/as_published
  - override /dataset: weekly_curves
models: [tagi_lstm, tagi_ssm]
split: {validation: 52}
diagnostics: {seasons: [52]}
model:
  tagi_lstm: {noise: schedule, noise_sds: [1.0, 0.25], infer_past: true, rollout_draws: 0}
  tagi_ssm: {growing_level: false, rollout_draws: 0, logit: -2.0}
protocol:
  source: Vuong, Nguyen and Goulet (2024), Coupling LSTM neural networks and state-space models through analytically tractable inference, Figure 4
  departures:
    - The paper gives no settings for these curves, and no figures. The ramp and the tent are added to show the hybrid's components.
