"""Synthetic series under each exporter's real names and labels, around a rollout.

Every Pod is replaced by one that behaves alike 20 minutes before `now`.
"""

HOSTILE = "a\"b\\c'''\n]] # ${HOME} \x1b[2J é"
HOSTS = {"a:9100": 1, "b:9100": 2}
"""With a factor that makes each host's values its own."""
HTTP_CODES = {"200": 9, "503": 1}
BUCKETS = {"1": 10, "+Inf": 10}
"""All ten requests a second take under a second, so the 95th percentile is 0.95."""


class World:
    def __init__(self, now):
        self.rollout = now - 1200
        # It goes on into the future, for as long as the tests may take.
        self._times = range(now - 2400, now + 1800, 60)
        self._series = []
        self._machines()
        self._kubernetes()
        self._services()
        self._stores()
        self._more_stores()
        self._runtimes()
        self._others()

    @property
    def history(self):
        return sorted(self._series, key=lambda series: series[0])

    def gauge(self, metric, value, labels, times=None):
        self._series.append((metric, labels, [(t, value) for t in times or self._times]))

    def counter(self, metric, rate, labels, times=None):
        times = times or self._times
        self._series.append((metric, labels, [(t, rate * (t - times[0])) for t in times]))

    def pods(self, job, replicas=3, **more):
        """Each Pod's labels, and the times at which it lives."""
        old = [t for t in self._times if t < self.rollout]
        for release, times in ("6d4cf56db6", old), ("7f9b8c5d4", self._times[len(old) :]):
            for n in range(replicas):
                pod = f"{job}-{release}-x2k4{n + 4}"
                labels = {"namespace": "shop", "job": job, "pod": pod, "instance": f"{pod}:80"}
                yield labels | more, times

    def _machines(self):
        for instance, factor in HOSTS.items():
            host = {"job": "node", "instance": instance}
            self.gauge("up", 1, host)
            for cpu in range(2 * factor):
                for mode, rate in {"idle": 0.7, "iowait": 0.1, "user": 0.2}.items():
                    self.counter(
                        "node_cpu_seconds_total", rate, host | {"cpu": str(cpu), "mode": mode}
                    )
            self.gauge("node_load1", factor, host)
            self.counter("node_time_seconds", 1, host)
            self.gauge("node_uname_info", 1, host | {"nodename": instance[0]})
            self.gauge("node_memory_MemTotal_bytes", 8e9 * factor, host)
            self.gauge("node_memory_MemAvailable_bytes", 6e9 * factor, host)
            self.counter("node_disk_io_time_seconds_total", 0.4, host | {"device": "sda"})
            for device, rate in {"eth0": 5000, "veth12": 700, "lo": 900}.items():
                self.counter("node_network_receive_bytes_total", rate, host | {"device": device})
            for fstype, mountpoint, free in ("ext4", "/", 40), ("tmpfs", "/run", 0):
                disk = host | {"fstype": fstype, "mountpoint": mountpoint}
                self.gauge("node_filesystem_size_bytes", 100, disk)
                self.gauge("node_filesystem_avail_bytes", free, disk)
        for container_id, times in ("1", self._times[:20]), ("2", self._times[20:]):
            labels = {"job": "cadvisor", "instance": "a:8080", "name": "web", "id": container_id}
            self.counter("container_cpu_usage_seconds_total", 0.3, labels, times)
            self.gauge("container_memory_working_set_bytes", 2e8, labels, times)

    def _kubernetes(self):
        for labels, times in self.pods("api"):
            self.gauge("up", 1, labels, times)
            # cAdvisor also reports the whole Pod, with no container label.
            self.counter("container_cpu_usage_seconds_total", 9, labels, times)
            labels = labels | {"container": "app"}
            self.counter("container_cpu_usage_seconds_total", 0.5, labels, times)
            self.gauge("container_memory_working_set_bytes", 3e8, labels, times)
            stated = labels | {"job": "kube-state-metrics", "resource": "memory"}
            self.gauge("kube_pod_container_resource_limits", 1e9, stated, times)
            self.counter("container_cpu_cfs_periods_total", 10, labels, times)
            self.counter("container_cpu_cfs_throttled_periods_total", 2, labels, times)
            restarts = [(t, int(t >= times[5])) for t in times]
            self._series.append(("kube_pod_container_status_restarts_total", labels, restarts))
            for phase, value in {"Pending": 0, "Running": 1}.items():
                self.gauge("kube_pod_status_phase", value, labels | {"phase": phase}, times)
        for labels, times in self.pods("kube-state-metrics", 1):
            self.gauge("kube_deployment_spec_replicas", 4, labels | {"deployment": "api"}, times)
            generations = [(t, 1 + (t >= self.rollout)) for t in times]
            generation = "kube_deployment_status_observed_generation"
            self._series.append((generation, labels | {"deployment": "api"}, generations))
            available = "kube_deployment_status_replicas_available"
            self.gauge(available, 3, labels | {"deployment": "api"}, times)
            for name, value in {"replicas": 1, "status_replicas_ready": 0}.items():
                self.gauge(f"kube_statefulset_{name}", value, labels | {"statefulset": "db"}, times)
            for node, ready in {"a": 1, "b": 0}.items():
                condition = {"node": node, "condition": "Ready", "status": "true"}
                self.gauge("kube_node_status_condition", ready, labels | condition, times)

    def _serve(self, job, counter, status, histogram, statuses=HTTP_CODES, replicas=3, **more):
        scale = 1000 if "milliseconds" in (histogram or "") else 1
        for labels, times in self.pods(job, replicas, **more):
            for value, rate in statuses.items() if counter else ():
                self.counter(counter, rate / replicas * 3, labels | {status: value}, times)
            for bound, rate in BUCKETS.items() if histogram else ():
                le = bound if bound == "+Inf" else str(scale * int(bound))
                self.counter(f"{histogram}_bucket", rate, labels | {"le": le}, times)
            if histogram and counter != f"{histogram}_count":
                self.counter(f"{histogram}_count", 10, labels, times)

    def _services(self):
        duration = "http_request_duration_seconds"
        for job, *metrics in (
            ("go", "http_requests_total", "code", duration),
            ("dotnet", "http_requests_received_total", "code", duration),
            ("ruby", "http_server_requests_total", "code", None),
            ("flask", "flask_http_request_total", "status", f"flask_{duration}"),
            (
                "django",
                "django_http_responses_total_by_status_total",
                "status",
                "django_http_requests_latency_including_middlewares_seconds",
            ),
            (
                "starlette",
                "starlette_requests_total",
                "status_code",
                duration.replace("http", "starlette"),
            ),
            ("express", f"{duration}_count", "status_code", duration),
        ):
            self._serve(job, *metrics)
        starlette = "starlette_requests_processing_time_seconds"
        self._serve("fastapi", "starlette_responses_total", "status_code", starlette)
        self._serve("fastapi", "starlette_requests_total", "method", None, {"GET": 10})
        milliseconds = "http_request_duration_milliseconds"
        self._serve("koa", f"{milliseconds}_count", "status_code", milliseconds)
        self._serve(HOSTILE, "http_requests_total", "status", None, {"2xx": 9, "5xx": 1})
        for job, histogram, status in (
            ("otel", "http_server_request_duration_seconds", "http_response_status_code"),
            ("otel-old", "http_server_duration_milliseconds", "http_status_code"),
        ):
            self._serve(job, f"{histogram}_count", status, histogram)
        for uri, statuses in ("/cart", HTTP_CODES), ("/actuator/health", {"503": 50}):
            self._serve(
                "spring", "http_server_requests_seconds_count", "status", None, statuses, uri=uri
            )
        for labels, times in self.pods("spring", uri="/cart"):
            self.counter("http_server_requests_seconds_sum", 2, labels, times)
        grpc = "grpc_server_handled_total", "grpc_code", "grpc_server_handling_seconds"
        codes = {"OK": 8, "NotFound": 1, "Unavailable": 1}
        self._serve("grpc", *grpc, codes, grpc_type="unary", grpc_service="shop.Cart")
        istio = "istio_requests_total", "response_code", "istio_request_duration_milliseconds"
        mesh = {"destination_workload_namespace": "shop", "destination_canonical_service": "cart"}
        for reporter in "source", "destination":
            self._serve("envoy", *istio, reporter=reporter, **mesh)
        nginx = "nginx_ingress_controller_request"
        self._serve("nginx", f"{nginx}s", "status", f"{nginx}_duration_seconds", ingress="web")
        traefik = (
            "traefik_service_requests_total",
            "code",
            "traefik_service_request_duration_seconds",
        )
        self._serve("traefik", *traefik, exported_service="web@kubernetes")
        rcodes = {"NOERROR": 6, "NXDOMAIN": 3, "SERVFAIL": 1}
        for job, counter in ("dns", "responses"), ("dns-old", "response_rcode_count"):
            dns = f"coredns_dns_{counter}_total", "rcode", "coredns_dns_request_duration_seconds"
            self._serve(job, *dns, rcodes)

    def _stores(self):
        for labels, times in self.pods("postgres", 1):
            database = labels | {"datname": "shop"}
            self.gauge("pg_up", 1, labels, times)
            self.counter("pg_stat_database_xact_commit", 90, database, times)
            self.counter("pg_stat_database_xact_rollback", 10, database, times)
            self.gauge("pg_stat_database_numbackends", 20, database, times)
            self.gauge("pg_settings_max_connections", 100, labels, times)
            self.gauge("pg_stat_activity_max_tx_duration", 4, database, times)
            self.gauge("pg_replication_lag_seconds", 2, labels, times)
        redis = {"job": "redis", "instance": "a:9121"}
        self.gauge("up", 1, redis)
        for name, value in {"up": 1, "memory_used_bytes": 5e6, "connected_clients": 12}.items():
            self.gauge(f"redis_{name}", value, redis)
        rates = {"commands_processed": 50, "keyspace_hits": 30, "keyspace_misses": 10}
        for name, rate in (rates | {"evicted_keys": 2}).items():
            self.counter(f"redis_{name}_total", rate, redis)
        for labels, times in self.pods("kafka", 2, topic="orders"):
            for partition, lag in enumerate([30, 70, -1]):
                labels = labels | {"partition": str(partition)}
                self.gauge("kafka_consumergroup_lag", lag, labels | {"consumergroup": "a"}, times)
                self.gauge("kafka_consumergroup_group_lag", lag, labels | {"group": "b"}, times)

    def _exporter(self, job, gauges, counters=None):
        """Of one Pod. A metric's name may be followed by labels, as in "name label=value"."""
        for labels, times in self.pods(job, 1):
            for add, metrics in (self.gauge, gauges), (self.counter, counters or {}):
                for text, value in metrics.items():
                    metric, *own = text.split()
                    add(metric, value, labels | dict(pair.split("=") for pair in own), times)

    def _more_stores(self):
        status = "mysql_global_status"
        mysql = {"mysql_up": 1, f"{status}_threads_running": 3, f"{status}_threads_connected": 30}
        mysql["mysql_global_variables_max_connections"] = 150
        mysql["mysql_slave_status_seconds_behind_master"] = 7
        self._exporter("mysql", mysql, {f"{status}_questions": 40, f"{status}_slow_queries": 0.5})
        rabbit = {"connections": 9, "consumers": 6, "queue_messages": 800}
        rabbit |= {"alarms_memory_used_watermark": 0, "alarms_free_disk_space_watermark": 1}
        received = {"rabbitmq_global_messages_received_total": 25}
        self._exporter("rabbit", {f"rabbitmq_{k}": v for k, v in rabbit.items()}, received)
        self._exporter(
            "mongo",
            {"mongodb_up": 1, "mongodb_ss_connections conn_type=current": 15},
            {
                "mongodb_ss_opcounters legacy_op_type=query": 20,
                "mongodb_ss_opcounters legacy_op_type=command": 99,
                "mongodb_op_counters_total type=query": 20,
                "mongodb_ss_opLatencies_latency op_type=reads": 40_000,
                "mongodb_ss_opLatencies_ops op_type=reads": 20,
            },
        )
        self._exporter(
            "mongo-old",
            {"mongodb_up": 1, "mongodb_connections state=current": 15},
            {
                "mongodb_op_counters_total type=query": 20,
                "mongodb_mongod_op_latencies_latency_total type=read": 40_000,
                "mongodb_mongod_op_latencies_ops_total type=read": 20,
            },
        )
        health = {"up": 1, "status color=red": 0, "status color=green": 1, "unassigned_shards": 2}
        search = {"indices_search_query_time_seconds": 2, "indices_search_query_total": 40}
        search["thread_pool_rejected_count type=write"] = 3
        self._exporter(
            "search",
            {f"elasticsearch_cluster_health_{name}": value for name, value in health.items()},
            {f"elasticsearch_{name}": rate for name, rate in search.items()},
        )
        newer = {"scrape_success collector=cluster-info": 1, "clusterinfo_up url=a": 0}
        self._exporter("search-new", {f"elasticsearch_{k}": v for k, v in newer.items()})
        self._exporter("postgres-old", {"pg_up": 1, "pg_replication_lag": 2})

    def _runtimes(self):
        heap = "jvm_memory_used_bytes area=heap"
        micrometer = {"jvm_threads_live_threads": 60, f"{heap} id=Eden": 1e8, f"{heap} id=Old": 2e8}
        pauses = {f"jvm_gc_pause_seconds_sum cause={cause}": 0.02 for cause in "ab"}
        self._exporter("spring", micrometer, pauses)
        client = {"jvm_threads_current": 60, "jvm_memory_bytes_used area=heap": 3e8}
        self._exporter("jmx", client, {"jvm_gc_collection_seconds_sum gc=Young": 0.04})
        heap = "jvm_memory_used_bytes jvm_memory_type=heap jvm_memory_pool_name"
        agent = {f"{heap}=Eden": 1e8, f"{heap}=Old": 2e8}
        agent |= {f"jvm_thread_count jvm_thread_state={state}": 30 for state in ("new", "waiting")}
        self._exporter("otel", agent, {"jvm_gc_duration_seconds_sum jvm_gc_name=Young": 0.04})
        claim = {"job": "kubelet", "namespace": "shop", "persistentvolumeclaim": "data-db-0"}
        volume = {"capacity_bytes": 10, "available_bytes": 1, "inodes": 8, "inodes_used": 2}
        for name, value in volume.items():
            self.gauge(f"kubelet_volume_stats_{name}", value, claim)
        host = {"job": "windows", "instance": "w:9182"}
        drive = host | {"volume": "C:"}
        self.counter("windows_cpu_time_total", 0.6, host | {"mode": "idle"})
        self.counter("windows_logical_disk_idle_seconds_total", 0.8, drive)
        self.gauge("windows_logical_disk_free_bytes", 3, drive)
        self.gauge("windows_logical_disk_size_bytes", 10, drive)
        self.gauge("windows_memory_physical_free_bytes", 1, host)
        self.gauge("windows_memory_physical_total_bytes", 4, host)
        newer, older = ({"job": "windows", "instance": name} for name in ("new:9182", "old:9182"))
        self.counter("windows_cpu_time_seconds_total", 0.6, newer | {"mode": "idle"})
        self.gauge("windows_os_physical_memory_free_bytes", 1, older)
        self.gauge("windows_cs_physical_memory_bytes", 4, older)

    def _others(self):
        site = {"job": "blackbox", "instance": "https://shop.example"}
        self.gauge("probe_success", 1, site)
        self.gauge("probe_duration_seconds", 0.3, site)
        self._serve("shop", "checkout_requests_total", "code", "checkout_request_duration_seconds")
        self._serve("mail", "mails_total", "result", None, {"success": 9, "smtp_error": 1})
        self._serve("cache", "cache_lookups_total", "result", None, {"hit": 9, HOSTILE: 1})
        self._serve("idle", "refunds_total", "code", None, {"200": 0})
        self._serve("prometheus", "prometheus_http_requests_total", "code", None)
