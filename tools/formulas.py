"""Which chapters answer for each function in lib/mlenotes/formulas."""

#: The functions behind the standard errors from EM have a chapter of their own. In the multivariate
#: models the score is found from q_score, so that one is checked along with the score.
FROM_EM = (
    r".*\.(missing_information|complete_scores)|(?!multivariate|degrees_of_freedom).*\.q_score"
)
OTHERS = f"(?!({FROM_EM})$).*"

#: For each group: its chapters, its files, and a pattern that "file.function" must match.
GROUPS = {
    "linkage": (["maximising/likelihood", "em/why-em-works"], ["linkage"], OTHERS),
    "poisson": (
        ["maximising/newton-scoring-ascent", "em/zero-inflated-poisson"],
        ["counts", "poisson_regression", "zero_inflated"],
        OTHERS,
    ),
    "mixtures": (
        ["em/poisson-mixtures", "em/normal-mixtures", "em/regression-mixtures"],
        ["mixture", "poisson_mixture", "normal_mixture", "regression_mixture"],
        OTHERS,
    ),
    "multivariate": (
        ["em/missing-values", "em/multivariate-t"],
        ["symmetric", "multivariate_normal", "multivariate_t", "degrees_of_freedom"],
        OTHERS,
    ),
    "hierarchical": (["em/interwoven"], ["poisson_exponential"], OTHERS),
    "zero-regression": (["own/your-data"], ["zero_inflated_regression"], OTHERS),
}
GROUPS["missing-information"] = (
    ["beyond/standard-errors", "own/your-data"],
    [name for _, files, _ in GROUPS.values() for name in files],
    FROM_EM,
)
