"""What a model inherits."""

from mlenotes.models.base.latent import LatentModel
from mlenotes.models.base.mixture import Mixture
from mlenotes.models.base.model import Model, Standardised, model_and_params, require_model
from mlenotes.models.base.normal_components import NormalComponents
from mlenotes.models.base.regression import OffsetRegression, Regression
from mlenotes.models.base.searched import Searched

__all__ = [
    "LatentModel",
    "Mixture",
    "Model",
    "NormalComponents",
    "OffsetRegression",
    "Regression",
    "Searched",
    "Standardised",
    "model_and_params",
    "require_model",
]
