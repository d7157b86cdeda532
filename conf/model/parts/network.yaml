# Each network model includes this, so that network.KEY sets all and model.NAME.KEY sets one.
kind: network
transform: null
effects: false  # true learns what is left after the estimated effects of covariates and holidays
units: ${network.units}
layers: ${network.layers}
strategy: ${network.strategy}
head: ${network.head}
point_loss: ${network.point_loss}
anchor: ${network.anchor}
seasonal_inputs: ${network.seasonal_inputs}
calendar: ${network.calendar}
lookback: ${network.lookback}
carry: ${network.carry}
l1: ${network.l1}
early_steps: ${network.early_steps}
readout_init: ${network.readout_init}
readout_state: ${network.readout_state}
learning_rate: ${network.learning_rate}
paths: ${network.paths}
