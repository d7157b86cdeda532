# @package _global_
defaults:
  - parts/as_published
  - override /dataset: electricity
models: [tagi_depth_1, tagi_depth_2, tagi_depth_3, tagi_depth_4]
split: {validation: 24}
diagnostics: {seasons: [24]}
model:
  tagi_depth_1: {kind: tagi, about: tagi_lstm of depth 1, gains: [0.5], units: 40, window: 24, batch: 4, members: 5, burn_in: 5, noise: schedule, noise_sds: [1.0, 0.5], rollout_draws: 0}
  tagi_depth_2: {kind: tagi, about: tagi_lstm of depth 2, gains: [0.5, 2.0], units: 40, window: 24, batch: 4, members: 5, burn_in: 5, noise: schedule, noise_sds: [1.0, 0.5], rollout_draws: 0}
  tagi_depth_3: {kind: tagi, about: tagi_lstm of depth 3, gains: [0.5, 2.0, 4.0], units: 40, window: 24, batch: 4, members: 5, burn_in: 5, noise: schedule, noise_sds: [1.0, 0.5], rollout_draws: 0}
  tagi_depth_4: {kind: tagi, about: tagi_lstm of depth 4, gains: [0.5, 2.0, 4.0, 4.0], units: 40, window: 24, batch: 4, members: 5, burn_in: 5, noise: schedule, noise_sds: [1.0, 0.5], rollout_draws: 0}
protocol:
  source: Vuong, Nguyen and Goulet (2024), Coupling LSTM neural networks and state-space models through analytically tractable inference, Appendix I
  departures:
    - The appendix was not available, so the settings are those of the three-layer Electricity run.
