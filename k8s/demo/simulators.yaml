# Generated from the demo plant by "npm run generate".
apiVersion: apps/v1
kind: Deployment
metadata:
  name: simulators
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: tagbridge-simulators
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tagbridge-simulators
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: simulators
          image: tagbridge:0.1.0
          command:
            - node
            - --eval
            - |
              for (const port of [5020,50061,8193,1102,48898,4841,44818,44819,8090]) {
                const forward = (client) => stream.pipeline(client, net.connect(port, '127.0.0.1'), client, () => {});
                net.createServer(forward).listen(port, process.env.POD_IP);
              }
              child_process.spawn('tagbridge', ['simulate'], { stdio: 'inherit' }).on('exit', () => process.exit(1));
              process.on('SIGTERM', () => process.exit(0));
          env:
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
          volumeMounts:
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: simulators
spec:
  selector:
    app.kubernetes.io/name: tagbridge-simulators
  ports:
    - name: tcp-5020
      port: 5020
    - name: tcp-50061
      port: 50061
    - name: tcp-8193
      port: 8193
    - name: tcp-1102
      port: 1102
    - name: tcp-48898
      port: 48898
    - name: tcp-4841
      port: 4841
    - name: tcp-44818
      port: 44818
    - name: tcp-44819
      port: 44819
    - name: tcp-8090
      port: 8090
