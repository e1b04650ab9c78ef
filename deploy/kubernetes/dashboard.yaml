# The dashboard of one line. It needs the controller's ConfigMap and the Secret hoistline-line-1-operator
# (broker, username, password). It has no login of its own, so its Service stays inside the cluster.
apiVersion: v1
kind: Service
metadata:
  name: hoistline-line-1-dashboard
spec:
  selector:
    app.kubernetes.io/name: hoistline-dashboard
    app.kubernetes.io/instance: line-1
  ports:
    - name: http
      port: 8080
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hoistline-line-1-dashboard
spec:
  replicas: 1
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: hoistline-dashboard
      app.kubernetes.io/instance: line-1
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
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: dashboard
          image: hoistline:0.1.0
          args: [dashboard, /etc/hoistline/line.toml, --host, 0.0.0.0, --port, "8080"]
          env:
            - name: HOISTLINE_BROKER
              valueFrom:
                secretKeyRef: {name: hoistline-line-1-operator, key: broker}
            - name: HOISTLINE_USERNAME
              valueFrom:
                secretKeyRef: {name: hoistline-line-1-operator, key: username}
            - {name: HOISTLINE_PASSWORD_FILE, value: /etc/hoistline-login/password}
            - {name: HOISTLINE_CA_FILE, value: /etc/hoistline/ca.crt}
          ports:
            - name: http
              containerPort: 8080
          readinessProbe:
            httpGet: {path: /, port: http}
            timeoutSeconds: 4
          livenessProbe:
            httpGet: {path: /, port: http}
            initialDelaySeconds: 30
            timeoutSeconds: 4
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: config, mountPath: /etc/hoistline, readOnly: true}
            - {name: login, mountPath: /etc/hoistline-login, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: hoistline-line-1}
        - name: login
          secret: {secretName: hoistline-line-1-operator, defaultMode: 288}  # 0440
        - name: tmp
          emptyDir: {}
