# Made by scripts/render_bases.py from the Helm chart. Edit that instead.
apiVersion: v1
kind: Service
metadata:
  name: anomaly-exporter-sharded
spec:
  clusterIP: None
  selector:
    anomaly-exporter/name: anomaly-exporter-sharded
  ports:
  - name: anomaly
    port: 9855
    targetPort: anomaly
