{{- define "tagbridge.natsVariable" -}}
{{ printf "NATS_%s" . | upper | replace "-" "_" }}
{{- end -}}

{{/* JSON, but that "<<NAME>>" becomes $NAME, which nats-server takes from its environment. */}}
{{- define "tagbridge.natsConfig" -}}
{{- $table := .Files.Get "files/nats-permissions.json" | fromJson -}}
{{- range $role, $granted := $table.roles -}}
  {{- $account := get $table.accounts $granted.account -}}
  {{- $password := printf "<<%s>>" (include "tagbridge.natsVariable" $role) -}}
  {{- $user := dict "user" $role "password" $password "permissions" $granted.permissions -}}
  {{- $_ := set $account "users" (append ($account.users | default list) $user) -}}
{{- end -}}
{{- $tls := dict "cert_file" "/etc/nats/tls/tls.crt" "key_file" "/etc/nats/tls/tls.key" "ca_file" "/etc/nats/tls/ca.crt" "timeout" 10 -}}
{{- $config := dict
  "server_name" "<<SERVER_NAME>>"
  "host" "<<BIND>>"
  "port" 4222
  "http_port" 8222
  "max_payload" 8388608
  "tls" (merge (dict "verify" true) $tls)
  "authorization" (dict "timeout" 10)
  "accounts" $table.accounts
  "jetstream" (dict "store_dir" "/data" "sync_interval" "always" "max_file_store" "1024T")
-}}
{{- if gt (int (include "tagbridge.natsReplicas" .)) 1 -}}
  {{- $routes := list -}}
  {{- range until (int (include "tagbridge.natsReplicas" .)) -}}
    {{- $routes = append $routes (printf "<<ROUTE_%d>>" .) -}}
  {{- end -}}
  {{- $_ := set $config "cluster" (dict
    "name" (include "tagbridge.fullname" .)
    "host" "<<BIND>>"
    "port" 6222
    "no_advertise" true
    "tls" $tls
    "authorization" (dict "user" "route" "password" "<<NATS_ROUTE>>" "timeout" 10)
    "routes" $routes
  ) -}}
{{- end -}}
{{- $text := toPrettyJson $config | replace "\\u003c" "<" | replace "\\u003e" ">" -}}
{{- regexReplaceAll "\"<<(\\w+)>>\"" $text "$$${1}" -}}
{{- end -}}
