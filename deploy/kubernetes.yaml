# Two private resolvers before one registry, for those who do not use the chart in helm/.
# Set the image, the source and the host, then:
#
#   kubectl create secret docker-registry linkspan-registry \
#     --docker-server=harbor.example.com --docker-username=… --docker-password=…
#   kubectl create secret generic linkspan-access \
#     --from-file=tokens=tokens.toml --from-literal=url-secret="$(openssl rand -hex 32)"
#   kubectl apply -f kubernetes.yaml
#
# The secrets are mounted as files, so new tokens and credentials need no restart.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: linkspan
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: linkspan}
  template:
    metadata:
      labels: {app.kubernetes.io/name: linkspan}
    spec:
      automountServiceAccountToken: false
      # The Service would otherwise add LINKSPAN_* variables of its own.
      enableServiceLinks: false
      # Time for running downloads to end.
      terminationGracePeriodSeconds: 300
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: linkspan}
      containers:
        - name: linkspan
          image: harbor.example.com/tools/linkspan:0.1.0
          args: [serve, "oci://harbor.example.com/tofu"]
          env:
            - {name: LINKSPAN_PUBLIC_URL, value: "https://tofu.example.com"}
            - {name: LINKSPAN_TOKEN_FILE, value: /secrets/access/tokens}
            - {name: LINKSPAN_URL_SECRET_FILE, value: /secrets/access/url-secret}
            - {name: LINKSPAN_LOG_FORMAT, value: json}
            - {name: REGISTRY_AUTH_FILE, value: /secrets/registry/.dockerconfigjson}
          ports:
            - {name: http, containerPort: 8080}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
          lifecycle:
            # Lets the Service forget the pod before it stops listening. Needs Kubernetes 1.30.
            preStop:
              sleep: {seconds: 5}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 384Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: access, mountPath: /secrets/access, readOnly: true}
            - {name: registry, mountPath: /secrets/registry, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        # For the pages of large manuals and modules.
        - name: tmp
          emptyDir: {}
        - name: access
          secret: {secretName: linkspan-access}
        - name: registry
          secret: {secretName: linkspan-registry}
---
apiVersion: v1
kind: Service
metadata:
  name: linkspan
spec:
  selector: {app.kubernetes.io/name: linkspan}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: linkspan
spec:
  minAvailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: linkspan}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: linkspan
spec:
  tls:
    - hosts: [tofu.example.com]
      secretName: linkspan-tls
  rules:
    - host: tofu.example.com
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: linkspan, port: {name: http}}
