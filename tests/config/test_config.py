import pytest

from smoothcast import InputError
from smoothcast.config.composition import GROUPS, compose, options


@pytest.mark.parametrize(("group", "option"), [(g, option) for g in GROUPS for option in options(g)])
def test_every_shipped_option_composes(group, option):
    config = compose([f"{group}={option}"])
    assert [config.spec(name).name for name in config.selected][:2] == ["naive", "seasonal_naive"]


@pytest.mark.parametrize(
    "group",
    [
        "split",
        "diagnostics",
        "training",
        "trainer",
        "refit",
        "calibration",
        "champion",
        "retrain",
        "network",
        "tuning",
        "ensemble",
    ],
)
def test_the_yaml_and_the_classes_agree_on_defaults(group):
    settings = getattr(compose(["dataset=file"]), group)
    assert settings == type(settings)()


def test_one_model_overrides_the_networks_defaults():
    config = compose(["network.units=7", "model.gru.units=9", "models=gru,lstm"])
    assert config.selected == ["naive", "seasonal_naive", "gru", "lstm"]
    assert (config.spec("gru").settings.units, config.spec("lstm").settings.units) == (9, 7)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("training.stepz=3", "Unknown setting 'training.stepz'. Did you mean 'steps'"),
        ("sead=3", "Did you mean 'seed'"),
        ("training.steps=-1", "'training.steps' cannot be -1"),
        ("preset=quik", "Did you mean 'quick'"),
        ("models=[lstn]", "Did you mean 'lstm'"),
        ("model.gruu.units=3", "Did you mean 'gru'"),
        ("model.gru.unit=3", "Unknown setting 'model.gru.unit'. Did you mean 'units'"),
        ("model.gru.kind=os.system", "unknown kind"),
        ("seed=[1", "Cannot apply"),
        ("seed", "key=value"),
    ],
)
def test_mistakes_are_named(override, message):
    with pytest.raises(InputError, match=message):
        compose([override]).spec("gru")


def test_a_column_name_is_never_interpolated():
    name = "${oc.env:HOME}"
    assert compose([f"dataset.layout.target='{name}'"]).dataset.layout.target == (name,)
    assert compose().changed({"dataset.layout.target": [name]}).dataset.layout.target == (name,)


def test_empty_keys_take_the_data_sets_values_once():
    given = "dataset.horizon=5", "dataset.test=50", "dataset.stride=7", "dataset.seasons=[4]"
    config = compose(given)
    assert (config.horizon, config.split.test, config.split.stride) == (5, 50, 7)
    assert (config.diagnostics.seasons, config.models) == ((4,), "auto")
    own = compose([*given, "horizon=3", "split.test=0"])
    assert (own.horizon, own.split.test, own.split.stride) == (3, 0, 7)


def test_a_variant_that_changes_the_data_set_changes_what_follows_it():
    variant = compose(["dataset.test=50", "horizon=3"]).with_values({"dataset.test": 9, "dataset.horizon": 9})
    assert (variant.split.test, variant.horizon) == (9, 3)
