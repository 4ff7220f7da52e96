# One daemon on a PostgreSQL database of yours. Set the image and the source, and make the secret first:
#
#   kubectl create secret generic harvester --from-literal HARVESTER_DB=postgresql://USER:PASSWORD@HOST/NAME
#
# The secret may also hold HARVESTER_API_TOKENS, HARVESTER_EVENTS_TOKEN and AWS keys.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: harvester # bind it to a role with the policies beside this file
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: harvester
data:
  harvester.toml: |
    workers = 2
    log_format = "json"

    [[sources]]
    id = "archive"
    url = "s3://my-bucket/prefix"
    every = "6h"
    collection = "{series}"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: harvester
spec:
  replicas: 1
  strategy:
    type: Recreate # an older release must not write while a newer one migrates
  selector:
    matchLabels: { app: harvester }
  template:
    metadata:
      labels: { app: harvester }
    spec:
      serviceAccountName: harvester
      enableServiceLinks: false # the service would otherwise set HARVESTER_PORT to a URL
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      initContainers:
        - name: migrate # which may take longer than any probe would wait
          image: &image harvester:0.2.0
          args: [migrate]
          envFrom: &secrets
            - secretRef: { name: harvester }
          securityContext: &confined
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
      containers:
        - name: harvester
          image: *image
          args: [run]
          env:
            - { name: HARVESTER_CONFIG, value: /etc/harvester/harvester.toml }
          envFrom: *secrets
          ports:
            - { name: http, containerPort: 8000 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            failureThreshold: 12
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 10
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 10
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 4Gi }
          securityContext: *confined
          volumeMounts:
            - { name: settings, mountPath: /etc/harvester, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: settings
          configMap: { name: harvester }
        - name: scratch # compressed files are unpacked here
          emptyDir: { sizeLimit: 10Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: harvester
spec:
  selector: { app: harvester }
  ports:
    - { name: http, port: 80, targetPort: http }
