"""`optimizer=soap`. It has a module of its own as its library is slow to import."""

from typing import Any

import pytorch_optimizer
from torch import Tensor


class SOAP(pytorch_optimizer.SOAP):
    """SOAP (Vyas et al., ICLR 2025) with our settings. On Apple's MPS, the CPU finds its bases."""

    def __init__(self, params: Any, lr: float, weight_decay: float, **options: Any) -> None:
        ours: dict[str, Any] = {"betas": (0.9, 0.99), "precondition_frequency": 20}
        super().__init__(params, lr, weight_decay=weight_decay, **ours | options)

    @staticmethod
    def get_orthogonal_matrix(mat: Any) -> Any:
        bases = pytorch_optimizer.SOAP.get_orthogonal_matrix(_moved(mat, _solver_device(mat)))
        return _moved(bases, _device(mat))

    def get_orthogonal_matrix_qr(self, state: Any, *arguments: Any, **options: Any) -> Any:
        home, solver = _device(state["GG"]), _solver_device(state["GG"])
        moved = {name: _moved(state[name], solver) for name in ("GG", "Q", "exp_avg_sq")}
        bases = super().get_orthogonal_matrix_qr(moved, *arguments, **options)
        state["exp_avg_sq"] = _moved(moved["exp_avg_sq"], home)
        return _moved(bases, home)


def _device(matrices: list[Any]) -> str | None:
    """An axis that is not preconditioned has an empty list for its matrix."""
    return next((str(each.device) for each in matrices if isinstance(each, Tensor)), None)


def _solver_device(matrices: list[Any]) -> str | None:
    """On MPS, torch 2.9 to 2.13 lack `linalg.eigh`. QR is moved too, as it is needed only now and then."""
    return "cpu" if str(device := _device(matrices)).startswith("mps") else device


def _moved(value: Any, device: str | None) -> Any:
    return value.to(device) if isinstance(value, Tensor) else [_moved(each, device) for each in value]
