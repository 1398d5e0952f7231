# Made by scripts/render_bases.py from the Helm chart. Edit that instead.
apiVersion: v1
kind: Service
metadata:
  name: anomaly-exporter
spec:
  selector:
    anomaly-exporter/name: anomaly-exporter
  ports:
  - name: anomaly
    port: 9855
    targetPort: anomaly
