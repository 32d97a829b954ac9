"""What a model inherits."""

from mlenotes.models.base.latent import LatentModel
from mlenotes.models.base.mixture import Mixture
from mlenotes.models.base.model import Model, Standardised

__all__ = ["LatentModel", "Mixture", "Model", "Standardised"]
