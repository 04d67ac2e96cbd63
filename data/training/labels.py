"""The right verdicts on the poles of a simulated test."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from automodal.common.arrays import Array, squared
from automodal.judge.local_fits import LocalFits
from automodal.judge.network import Verdicts
from automodal.judge.ratings import HEIGHT
from automodal.judge.regression import unit
from automodal.local.channels import TINY, Channels
from automodal.local.scanning import chance_gain

from ..laboratory import Experiment

# A mode is surely clear at this many times the judge's HEIGHT, and surely not at that fraction of it.
RANGE = 4
# A careful test shows a mode from this height on, which changes the magnitude by up to 0.5 dB.
HEIGHT_IF_CAREFUL = 0.003
# In one FRF alone it needs this many times the height, which raises that FRF by 7 dB.
IN_ONE_FRF = 16
# A pole can stand for a mode within this many half-widths of the peak, or lines if those are wider.
REACH = 1.3
# Its term must correlate with the mode's by this much, in curve, shape and size together: most for a faint
# mode, which a spurious pole may resemble by chance; least for a high one, which a window may have distorted.
LEAST_LIKENESS = 0.45, 0.25, 0.02
# A second mode belongs to the same pole if their curves correlate by this much.
SAME_PEAK = 0.65
# It can be told apart if it raises the rank of the residue matrix, by this share of that matrix's power.
LEAST_SHARE = 0.001


class Truth:
    """The modes of an experiment that stand out of its random noise, over the values of `Channels`.

    clear: (modes,) from 0 to 1. A careful test shows faint modes too; another, only those that raise a peak.
    """

    def __init__(self, test: Experiment, channels: Channels) -> None:
        prepared, self.channels = channels.prepared, channels
        scale = np.outer(prepared.row_scale, prepared.column_scale)

        def as_fitted(values: Array, power: int) -> Array:
            values = (values.swapaxes(1, 2) if prepared.transposed else values) / scale**power
            return values[:, channels.rows][:, channels.measured]

        peaks, residues = test.peaks[:, prepared.lines], as_fitted(test.residues, 1)
        noise = as_fitted(test.noise[prepared.lines], 2)
        if prepared.conjugated:
            peaks, residues = peaks.conj(), residues.conj()
        gains, (lines, frfs) = squared(peaks) @ (1 / noise) * squared(residues), noise.shape
        self.chance = chance_gain(frfs, lines) - frfs
        seen = (gains.sum(axis=1) > self.chance) | (gains.max(axis=1) > chance_gain(1, lines * frfs))
        self.gains = gains[seen].sum(axis=1)
        self.peaks, self.residues, self.poles = peaks[seen], residues[seen], test.poles[seen]
        power = squared(self.peaks)
        top = power > power.max(axis=1, keepdims=True) / 2
        self.omega = (top * power) @ channels.omega / (top * power).sum(axis=1)
        spacing = np.gradient(channels.omega)
        self.width = np.maximum(top @ spacing / 2, channels.spacing(1j * self.omega))
        self.height = self._heights(channels.values, power, noise)
        needed = HEIGHT_IF_CAREFUL if test.careful else HEIGHT
        self.clear = (np.log(self.height / needed + TINY) / (2 * np.log(RANGE)) + 0.5).clip(0, 1)

    def _heights(self, values: Array, power: Array, noise: Array) -> Array:
        """Each mode's power on its peak over that of the rest: in all FRFs together, or in one."""
        heights, usual = [], self.channels.usual
        for peak, residue, size in zip(self.peaks, self.residues, power, strict=True):
            lines = np.flatnonzero(size > size.max() / 2)
            own = size[lines].mean() * squared(residue) / usual
            # The measured peak less the mode's own term holds the errors too, which do not hide it.
            term = peak[lines, None] * residue
            others = self.peaks[:, lines].T @ self.residues - term
            rest = np.minimum(
                squared(values[lines] - term).mean(0), (squared(others) + noise[lines]).mean(0) + usual
            )
            rest = rest / usual
            heights.append(max(own.sum() / rest.sum(), (own / (rest + rest.mean() / 10)).max() / IN_ONE_FRF))
        return np.array(heights)

    def verdicts(self, fitted: LocalFits) -> Verdicts:
        """Each mode takes the pole that is most like it. A mode that is left over may share a pole."""
        kernels = 1 / (1j * self.channels.omega - fitted.poles[:, None])
        curves = squared(unit(kernels).conj() @ unit(self.peaks).T)
        own, true = (
            x / np.sqrt(self.channels.usual) for x in (fitted.residues * fitted.bands.scale, self.residues)
        )
        shapes = squared(unit(own).conj() @ unit(true).T)
        energy, true_energy = (
            squared(a).sum(1) * squared(b).sum(1) for a, b in ((kernels, own), (self.peaks, true))
        )
        ratio = np.sqrt(energy[:, None] / true_energy + TINY)
        near = abs(fitted.poles.imag[:, None] - self.omega) < REACH * self.width
        likeness = curves * shapes * 2 / (ratio + 1 / ratio) * near
        likeness *= likeness > np.interp(self.height, [0, HEIGHT, RANGE * HEIGHT], LEAST_LIKENESS)
        poles, modes = linear_sum_assignment(likeness * (1 + self.height.clip(max=1)), maximize=True)
        poles, modes = poles[likeness[poles, modes] > 0], modes[likeness[poles, modes] > 0]
        labels = Verdicts(*np.zeros((len(Verdicts._fields), len(fitted))))
        labels.real[poles], labels.clear[poles] = 1, self.clear[modes]
        held = {pole: [mode] for pole, mode in zip(poles.tolist(), modes.tolist(), strict=True)}
        for mode in np.argsort(-self.height).tolist() if len(poles) else ():
            pole = poles[np.argmax(curves[poles, mode])]
            if mode in modes or curves[pole, mode] < SAME_PEAK:
                continue
            if len(held[pole]) < 3 and self._adds_rank(held[pole], mode):
                (labels.second, labels.third)[len(held[pole]) - 1][pole] = self.clear[mode]
                held[pole].append(mode)
            else:
                labels.merged[pole] = max(labels.merged[pole], self.clear[mode])
        return labels

    def _adds_rank(self, others: list[int], mode: int) -> bool:
        """Whether the residue matrix of these modes together shows one more mode than `others`."""
        measured = self.channels.measured
        matrix = self.residues[[*others, mode]].sum(axis=0).reshape(measured.shape)
        shares = squared(np.append(np.linalg.svd(matrix, compute_uv=False), 0))
        share = shares[min(len(others), len(shares) - 1)] / shares.sum()
        return bool(share > LEAST_SHARE and share * self.gains[[*others, mode]].sum() > self.chance)
