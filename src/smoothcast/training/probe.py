"""Whether a device can really train. torch also counts cards that its build has no code for.

`python -m smoothcast.training.probe` tries each CUDA card, so that the caller is left with no CUDA context.
"""

import json
from typing import NamedTuple


class Card(NamedTuple):
    number: int  # as torch numbers it
    name: str
    uuid: str
    fault: str  # empty if it works


def fault_on(device: str) -> str:
    """Empty if a small recurrent network's gradient there equals the CPU's."""
    import torch

    network, x = torch.nn.GRU(3, 4), torch.linspace(-1, 1, 30).view(5, 2, 3)
    try:
        gradients = []
        for place in "cpu", device:
            loss = network.to(place)(x.to(place))[0].square().sum()
            gradients.append(torch.autograd.grad(loss, network.get_parameter("weight_hh_l0"))[0].cpu())
    except Exception as error:
        return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")
    expected, found = gradients
    return (
        "" if torch.allclose(expected, found, rtol=0.02, atol=0.01) else "its results differ from the CPU's"
    )


def cards() -> list[Card]:
    import torch

    found = []
    for number in range(torch.cuda.device_count()):
        if fault := fault_on(f"cuda:{number}"):
            found.append(Card(number, f"GPU {number}", "", fault))
        else:
            about = torch.cuda.get_device_properties(number)
            found.append(Card(number, about.name, str(about.uuid), ""))
    return found


if __name__ == "__main__":
    print(json.dumps(cards()))
