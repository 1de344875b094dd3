import logging

import pytest

from deploy.local.cluster import LocalCluster
from tests.support.kafka import new_stack

logging.getLogger("aiokafka").setLevel(logging.CRITICAL)  # In an outage it logs ten errors a second.


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def stack(cluster, tmp_path):
    with new_stack(tmp_path / "logs", cluster.address, DAYRUNNER_STRATEGY="insertion") as stack:
        yield stack
