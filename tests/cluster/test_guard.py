"""The guard is checked by what Ray is given, and with mocks. No request is ever sent."""

import os
from pathlib import Path
from unittest import mock

from rkodist_cluster.guard import guarded_driver, guarded_environment
from rkodist_cluster.head import count_gpus


def test_settings_for_another_ray_are_dropped(tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:1")
    monkeypatch.setenv("RAY_AUTH_MODE", "disabled")
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "1")
    monkeypatch.setenv("DEPOT", "Leipzig")
    environment = guarded_environment(tmp_path)
    assert "RAY_ADDRESS" not in environment
    assert environment["RAY_AUTH_MODE"] == "token"
    assert environment["RAY_USAGE_STATS_ENABLED"] == "0"
    assert environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert environment["DEPOT"] == "Leipzig"


def test_a_folder_has_one_token_of_its_own(tmp_path):
    first, again, other = (guarded_environment(tmp_path / name)["RAY_AUTH_TOKEN"] for name in "aab")
    assert first == again != other


def test_the_private_home_stops_the_metadata_probe(tmp_path):
    from ray._common.usage import usage_lib

    config = Path(guarded_environment(tmp_path)["HOME"], "ray_bootstrap_config.yaml")
    with mock.patch.object(usage_lib, "get_cloud_from_metadata_requests", return_value="none") as probe:
        usage_lib.get_cluster_config_to_report(str(config))
        probe.assert_not_called()
        # The mock does stand where the probe would be.
        usage_lib.get_cluster_config_to_report(str(tmp_path / "absent.yaml"))
        probe.assert_called_once()


def test_a_machine_with_gpus_and_tpus_asks_no_metadata_server(tmp_path, monkeypatch):
    from ray._private import accelerators
    from ray._private.resource_and_label_spec import ResourceAndLabelSpec

    gpus, tpus = accelerators.get_accelerator_manager_for_resource("GPU"), accelerators.TPUAcceleratorManager
    monkeypatch.setattr(gpus, "get_current_node_num_accelerators", lambda: 2)
    monkeypatch.setattr(gpus, "get_current_process_visible_accelerator_ids", lambda: None)
    monkeypatch.setattr(gpus, "get_current_node_accelerator_type", lambda: "A100")
    with (
        mock.patch.dict(os.environ, guarded_environment(tmp_path)),
        mock.patch.object(tpus, "get_current_node_num_accelerators", return_value=4) as count_tpus,
        mock.patch("requests.get") as request,
    ):
        node = ResourceAndLabelSpec(num_gpus=count_gpus()).resolve(is_head=True, node_ip_address="127.0.0.1")
    assert node.num_gpus == 2
    count_tpus.assert_not_called()
    request.assert_not_called()


def test_a_broken_gpu_driver_counts_as_no_gpu(monkeypatch):
    from ray._private import accelerators

    gpus = accelerators.get_accelerator_manager_for_resource("GPU")
    monkeypatch.setattr(gpus, "get_current_node_num_accelerators", lambda: 2)
    monkeypatch.setattr(
        gpus, "get_current_node_accelerator_type", mock.Mock(side_effect=OSError("GPU is lost"))
    )
    assert count_gpus() == 0


def test_a_driver_that_imported_ray_first_does_not_look_up_its_address(tmp_path, monkeypatch):
    from ray._private import ray_constants, services

    monkeypatch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", True)
    before = dict(os.environ)
    with (
        mock.patch.object(services, "node_ip_address_from_perspective") as look_up,
        guarded_driver(guarded_environment(tmp_path)),
    ):
        assert services.get_node_ip_address() == "127.0.0.1"
    look_up.assert_not_called()
    assert ray_constants.ENABLE_RAY_CLUSTER
    assert dict(os.environ) == before
