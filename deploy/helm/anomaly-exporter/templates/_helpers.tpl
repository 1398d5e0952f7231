{{/* Short enough for the suffixes that a StatefulSet adds to its Pods' labels. */}}
{{- define "anomaly-exporter.name" -}}
{{- $name := ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) (contains .Chart.Name .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | trunc 52 | trimSuffix "-" -}}
{{- end }}

{{- define "anomaly-exporter.labels" -}}
app.kubernetes.io/name: anomaly-exporter
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* Takes the root, a suffix for the name, and more labels. */}}
{{- define "anomaly-exporter.metadata" -}}
{{- $root := index . 0 -}}
name: {{ include "anomaly-exporter.name" $root }}{{ index . 1 }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- merge dict (index . 2) (include "anomaly-exporter.labels" $root | fromYaml) | toYaml | nindent 2 }}
{{- end }}

{{- define "anomaly-exporter.selector" -}}
anomaly-exporter/name: {{ include "anomaly-exporter.name" . }}
{{- end }}

{{/* Not empty if each Pod needs an identity: a shard's index, or a claim. */}}
{{- define "anomaly-exporter.stateful" -}}
{{- if or (eq .Values.mode "sharded") .Values.persistence.enabled }}true{{ end -}}
{{- end }}

{{/* One key of the config, or nothing. Takes the root, a table and the key. */}}
{{- define "anomaly-exporter.setting" -}}
{{- dig (index . 1) (index . 2) "" (fromToml (index . 0).Values.config) -}}
{{- end }}

{{/* Where people reach the exporter, or nothing. */}}
{{- define "anomaly-exporter.externalUrl" -}}
{{- $url := include "anomaly-exporter.setting" (list . "server" "external_url") -}}
{{- if and (not $url) .Values.ingress.host -}}
{{- $url = printf "%s://%s" (ternary "http" "https" (empty .Values.ingress.tlsSecret)) .Values.ingress.host -}}
{{- end -}}
{{- trimSuffix "/" $url -}}
{{- end }}

{{/*
The operator's Prometheus, as YAML: its namespace, its url, and the labels that it wants on a
PodMonitor and on a PrometheusRule. It ignores one without them, and nothing then alerts.
*/}}
{{- define "anomaly-exporter.prometheus" -}}
{{- $given := .Values.prometheus -}}
{{- $found := list -}}
{{- if and $given.discover (.Capabilities.APIVersions.Has "monitoring.coreos.com/v1/Prometheus") -}}
{{- $found = (lookup "monitoring.coreos.com/v1" "Prometheus" $given.namespace "").items | default list -}}
{{- end -}}
{{- $monitored := or .Values.podMonitor.enabled .Values.rules.enabled -}}
{{- if and (gt (len $found) 1) $monitored (not $given.labels) -}}
{{- fail "The cluster has more than one Prometheus. Set prometheus.namespace, or prometheus.labels and prometheus.url." -}}
{{- end -}}
{{- $one := ternary (first $found) dict (eq (len $found) 1) -}}
{{- $namespace := $given.namespace | default (dig "metadata" "namespace" "monitoring" $one) -}}
{{- $stock := dict "release" "kube-prometheus-stack" -}}
namespace: {{ $namespace | quote }}
url: http://prometheus-operated.{{ $namespace }}.svc:9090{{ dig "spec" "routePrefix" "" $one | trimSuffix "/" }}
podMonitorLabels: {{ $given.labels | default (dig "spec" "podMonitorSelector" "matchLabels" $stock $one) | toJson }}
ruleLabels: {{ $given.labels | default (dig "spec" "ruleSelector" "matchLabels" $stock $one) | toJson }}
{{- end }}

{{/* The source's address, or nothing if the config's own is to be used. */}}
{{- define "anomaly-exporter.sourceUrl" -}}
{{- if .Values.prometheus.url -}}
{{- .Values.prometheus.url -}}
{{- else if not (include "anomaly-exporter.setting" (list . "prometheus" "url")) -}}
{{- (include "anomaly-exporter.prometheus" . | fromYaml).url -}}
{{- end -}}
{{- end }}
