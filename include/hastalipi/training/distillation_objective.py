"""Teaching a small line reader with the help of a large one."""

import torch
from torch import Tensor, nn
from torch.nn.functional import adaptive_avg_pool1d, cosine_similarity, mse_loss, normalize

from hastalipi.models.crnn_architectures import CRNN
from hastalipi.reading.ctc.lattice import best_path
from hastalipi.script import Alphabet
from hastalipi.settings.training import Distillation
from hastalipi.training.ctc_objective import SequenceObjective, Supply, Validation, ctc, label_loss, packed
from hastalipi.training.loop import Batch


def _similarities(features: Tensor) -> Tensor:
    unit = normalize(features, dim=-1)
    return unit @ unit.transpose(1, 2)


class DistillationObjective(SequenceObjective):
    """Read each word as its label says and as the teacher does. The two share one alphabet."""

    def __init__(
        self,
        student: CRNN,
        teacher: CRNN,
        losses: Distillation,
        alphabet: Alphabet,
        height: int,
        supply: Supply,
        validation: Validation,
    ) -> None:
        super().__init__(student, alphabet, height, supply, validation)
        self._teacher, self._losses = teacher.eval().requires_grad_(False), losses
        # Maps the student's features into the teacher's space. It is trained and checkpointed, but never exported.
        self._projection = student.projection_head = nn.Linear(student.head.in_features, teacher.head.in_features)

    def loss(self, batch: Batch) -> Tensor:
        student = self.network.frames(batch["images"])
        loss = label_loss(student, batch)
        if not any(self._losses.model_dump().values()):
            return loss
        with torch.no_grad():
            self._teacher.to(batch["images"].device, memory_format=torch.channels_last)  # type: ignore[call-overload]
            teacher = self._teacher.frames(batch["images"])
        readings = packed([best_path(frames) for frames in teacher.logits.float().cpu().numpy()])
        wanted = teacher.features.float()
        features = adaptive_avg_pool1d(student.features.float().transpose(1, 2), wanted.shape[1]).transpose(1, 2)
        return (
            loss
            + self._losses.response * ctc(student.logits, *(tensor.to(loss.device) for tensor in readings))
            + self._losses.feature
            * 4
            * (1 - cosine_similarity(self._projection(features).float(), wanted, dim=-1)).mean()
            + self._losses.relation * 10 * mse_loss(_similarities(features).float(), _similarities(wanted).float())
        )
