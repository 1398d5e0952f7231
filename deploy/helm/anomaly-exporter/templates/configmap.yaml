{{- $config := trimPrefix "\ufeff" .Values.config }}
{{- with (fromToml $config).Error }}
{{- fail (printf "config is not valid TOML: %s" .) }}
{{- end }}
{{- if .Values.include }}
{{- if hasKey (fromToml $config) "include" }}
{{- fail "The value include writes the config's include. Remove that line from the config." }}
{{- end }}
{{- $patterns := list }}
{{- range .Values.include }}
{{- $patterns = append $patterns (printf "/etc/anomaly-exporter-teams/%s/*.toml" .) }}
{{- end }}
{{- $config = printf "include = %s\n\n%s" (toJson $patterns) $config }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "anomaly-exporter.metadata" (list . "" dict) | nindent 2 }}
data:
  {{- merge (dict "config.toml" $config) .Values.files | toYaml | nindent 2 }}
