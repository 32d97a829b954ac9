"""What a model inherits."""

from mlenotes.models.base.latent import LatentModel
from mlenotes.models.base.mixture import Mixture
from mlenotes.models.base.model import Model, Standardised, model_and_params, require_model
from mlenotes.models.base.regression import OffsetRegression, Regression

__all__ = [
    "LatentModel",
    "Mixture",
    "Model",
    "OffsetRegression",
    "Regression",
    "Standardised",
    "model_and_params",
    "require_model",
]
