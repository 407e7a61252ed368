"""The usual settings: those that a user would change, and the thresholds that the source papers state.

The rest are fine tuning. They are accepted like any other, and `seafront settings --all` lists them.
"""

_USUAL = {
    "kafka": "topic_prefix partitions replication tls ca_file cert_file key_file sasl_mechanism username password",
    "jobs": "processes timeout_s max_memory_mb scratch_mb patience_s stalled_s",
    "nights": "parts lateness_hours whole_globe",
    "retention": "l2_days fronts_days l3u_days l3s_days maps_days expire_batches",
    "inputs": "presets poll_s first_hours catch_up_days s3_endpoint s3_region s3_profile s3_access_key s3_secret_key",
    "first_mask": "min_anomaly_k",
    "spt": """min_sst_k max_gradient_k min_anomaly_k max_laplacian_deviation_k laplacian_window_px cold_anomaly_k
        opening_px ridge_window_px max_cold_side_gradient_k max_warm_side_gradient_k max_gradient_deviation_k
        min_ridge_px min_segment_px adjacency_px max_opening_change min_ridge_share_of_border max_jaggedness
        jaggedness_sigma_px use_bands""",
    "confidence": "veto_below",
    "training": "correction_weight seed",
    "fronts": """cloud_dilation_px cloud_clearance_px gaussian_sigma_px snra snra_full snra_rows snra_tolerance
        snra_max_passes sst_line_k_per_km chlorophyll_line_ln_per_km min_line_px bridge_gaps""",
    "grid": "cool_skin_k",
    "collate": "confidence_power judge_restorals sea_drift_km_h last_night_drift_km",
    "fill": "min_days past_only max_cells eofs analogs",
    "mmf": "density filled_density enhance",
}
"""The usual keys of each section that has fine tuning too. In any other section, every key is usual."""

USUAL_KEYS = {f"{section}.{name}" for section, names in _USUAL.items() for name in names.split()}


def is_usual(key: str) -> bool:
    return key in USUAL_KEYS or key.partition(".")[0] not in _USUAL
