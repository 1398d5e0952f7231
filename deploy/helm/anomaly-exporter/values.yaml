# No image is published. docs/deploying.md says how to build one.
image:
  repository: anomaly-exporter
  # By default the chart's appVersion.
  tag: ""
  pullPolicy: ""
  pullSecrets: []

# standalone: each replica scores everything, and the rules count them as one.
# sharded: the replicas split the series between them.
mode: standalone
replicas: 2

# The text of config.toml, as in `--set-file config=config.toml`. A change is reloaded in place.
config: |
  [defaults]
  direction = "up"
  missing = "ignore"  # one query is enough to report a namespace that vanishes

  [detectors.siblings]
  type = "peers"
  by = ["namespace", "workload", "container"]

  [[queries]]
  name = "namespace_cpu"
  expr = 'sum by (namespace) (rate(container_cpu_usage_seconds_total{container!="", container!="POD"}[5m]))'
  min_deviation = 0.5  # cores

  [[queries]]
  name = "namespace_memory"
  expr = 'sum by (namespace) (container_memory_working_set_bytes{container!="", container!="POD"})'
  min_deviation = 536870912  # 512 MiB
  missing = "auto"

  # Each Pod of a Deployment against its siblings, which are found by their names.
  [[queries]]
  name = "pod_cpu"
  expr = '''
  label_replace(
    max by (namespace, container, pod) (rate(container_cpu_usage_seconds_total{container!="", container!="POD", pod=~".+-[^-aeiou]{6,10}-[^-aeiou]{5}"}[5m])),
    "workload", "$1", "pod", "(.+?)(-canary|-primary|-stable)?-[^-]+-[^-]+"
  )'''
  detectors = ["siblings"]
  min_deviation = 0.2  # cores

# Other files beside config.toml, such as a calendar, by name.
files: {}

# Teams' ConfigMaps, in the release's namespace. Each of their *.toml keys is an included file.
# One that does not exist yet stops no Pod.
include: []

# Secrets for the config's *_file keys. Each is mounted at /etc/anomaly-exporter-secrets/NAME/.
secrets: []
# As in a container. The config reads a variable as ${NAME}.
env: []
envFrom: []

prometheus:
  # The source. By default the config's url, or else the Prometheus that the chart finds.
  url: ""
  # Look in the cluster for the operator's Prometheus, which needs the right to list them in all
  # namespaces. `helm template`, and so Argo CD, finds none.
  discover: true
  # Where that Prometheus runs. By default as found, or else "monitoring".
  namespace: ""
  # The labels by which it selects PodMonitors and rules. By default as found, or else
  # `release: kube-prometheus-stack`.
  labels: {}

podMonitor:
  enabled: true
  # Labels of scores that are also kept as source_NAME. A Thanos sidecar overwrites those that
  # are external labels too, such as `cluster`.
  copyLabels: []
  # Merged into the endpoint: `authorization` or `tlsConfig`, if [server] needs them.
  endpoint: {}

rules:
  # They cover every installation that Prometheus scrapes, so turn them off in a second release.
  enabled: true
  # An AlertmanagerConfig gets only the alerts whose label `namespace` is its own. This is that
  # label, as a Prometheus template. By default it is the series' own, or else the release's.
  # This sends an incident of the subject "shop/api" to the namespace shop:
  #   '{{ or $labels.namespace (reReplaceAll "(?:.*/)?(.*)/.*|.*" "$1" $labels.subject) "monitoring" }}'
  namespaceLabel: ""

routing:
  # Who gets critical alerts, and who the rest. Each is an AlertmanagerConfig's receiver without its
  # name, such as {pagerdutyConfigs: [...]}, and one alone gets both. Every alert's `namespace` is
  # then the release's, and a series' own is `series_namespace`. Your other routes still apply.
  pager: {}
  tickets: {}
  # The labels by which Alertmanager selects AlertmanagerConfigs.
  labels: {}

dashboard:
  enabled: true
  # What Grafana's sidecar looks for.
  labels:
    grafana_dashboard: "1"
  annotations: {}

# A claim for each Pod's checkpoints, so that a rollout needs no replay.
persistence:
  enabled: false
  size: 2Gi
  storageClass: ""

# With a host, the incident page and the runbook are served there, and alerts link to them.
# The page is open to all unless [server] has a bearer_token_file.
ingress:
  host: ""
  className: ""
  annotations: {}
  # The Secret with the host's certificate. Links are https with one, and http without, unless the
  # config has an external_url.
  tlsSecret: ""

networkPolicy:
  # Admit only these peers. Add your Ingress controller if you use one.
  enabled: false
  from:
    - namespaceSelector: {}
      podSelector:
        matchLabels:
          app.kubernetes.io/name: prometheus
  # Admit the exporter to port 9090 of Prometheus, which kube-prometheus shuts. If no policy covers
  # your Prometheus yet, leave this off: it would shut out everyone else.
  openPrometheus: false

# By default for 2,000 series, or 10,000 a shard. docs/deploying.md has the sizes.
resources: {}
# A Pod is ready before it has warmed up, so a standalone rollout waits this long for each.
minReadySeconds: 600

fullnameOverride: ""
# An account of your own, for a cloud's workload identity. The exporter needs no Kubernetes API.
serviceAccountName: ""
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
# With persistence, fsGroup is 65532 unless this is set.
podSecurityContext: {}
