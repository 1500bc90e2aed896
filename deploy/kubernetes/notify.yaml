# Keeps spaces and sends alerts; the second pod stands by. It uses the Secret of streamseg.yaml,
# to which the webhooks' variables can be added, and a site file:
#   kubectl create configmap streamseg-site --from-file=site.toml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: streamseg-notify
  labels: &labels
    app.kubernetes.io/name: streamseg-notify
spec:
  replicas: 2
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: notify
          image: streamseg:0.1.0
          args: [notify, /etc/streamseg/site.toml]
          env:
            - {name: STREAMSEG_LOG_FORMAT, value: json}
          envFrom:
            - secretRef: {name: streamseg}
          resources:
            requests: {cpu: 20m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: site, mountPath: /etc/streamseg, readOnly: true}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
        - name: site
          configMap: {name: streamseg-site}
