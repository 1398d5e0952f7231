"""The forecast of `limit`, beside the node mixin's rule on predict_linear."""
