# Example alert rules for irrsigd.  List this file under rule_files in prometheus.yml, and scrape
# the daemon's --listen address in a job named "irrsig".  The thresholds suit the default settings.
groups:
  - name: irrsig
    rules:
      - alert: IrrsigDown
        expr: up{job="irrsig"} == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: irrsigd on {{ $labels.instance }} does not answer.

      - alert: IrrsigUnhealthy
        expr: irrsig_healthy == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: irrsigd on {{ $labels.instance }} has stalled. /healthz names the cause.

      - alert: IrrsigAnchorDown
        expr: irrsig_anchor_up == 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: The trust anchor {{ $labels.anchor }} cannot be validated.

      - alert: IrrsigReloadFailed
        expr: increase(irrsig_reload_failures_total[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: irrsigd on {{ $labels.instance }} has refused its new settings.

      - alert: IrrsigSignerUnusable
        expr: irrsig_signer_usable == 0
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: The signer {{ $labels.signer }} cannot sign. /v1/status names the cause.

      - alert: IrrsigSignerExpiresSoon
        expr: irrsig_signer_expiry_timestamp_seconds - time() < 14 * 86400
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: The certificate of the signer {{ $labels.signer }} ends within 14 days.

      - alert: IrrsigCaUnreadable
        expr: irrsig_ca_readable == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The CA in {{ $labels.ca }} cannot be read.

      - alert: IrrsigCaSyncFails
        expr: increase(irrsig_sync_failures_total[30m]) > 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: irrsigd on {{ $labels.instance }} keeps failing to sync a CA.

      # The repository then serves an older manifest, which has less time left than the metric shows.
      - alert: IrrsigCaNotPublished
        expr: irrsig_ca_published == 0
        for: 1h
        labels:
          severity: critical
        annotations:
          summary: The repository lacks the latest files of the CA in {{ $labels.ca }}.

      # A manifest lasts 48 hours, and a sync renews it when 24 hours are left.
      - alert: IrrsigManifestEndsSoon
        expr: irrsig_ca_manifest_remaining_seconds < 18 * 3600
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: The manifest of the CA in {{ $labels.ca }} is not being renewed.

      - alert: IrrsigRoasStale
        expr: irrsig_roa_stale == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The ROAs on {{ $labels.instance }} are too old or missing, so they hide no route.

      # While this fires, the rules below see old figures or none.
      - alert: IrrsigStoredCountsOld
        expr: time() - irrsig_stored_timestamp_seconds > 1800
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: irrsigd on {{ $labels.instance }} cannot count the stored verdicts.

      - alert: IrrsigSignatureAttacked
        expr: irrsig_stored_alerts > 0
        labels:
          severity: critical
        annotations:
          summary: Objects of {{ $labels.source }} have a stripped or rolled-back signature.

      - alert: IrrsigProofsEndSoon
        expr: irrsig_proofs_near_end_of_grace > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Proofs on {{ $labels.instance }} will soon end, because their paths cannot be validated.

      - alert: IrrsigValidObjectsDropped
        expr: >-
          irrsig_stored_verdicts{status="valid"}
          < 0.9 * max_over_time(irrsig_stored_verdicts{status="valid"}[1d])
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The source {{ $labels.source }} has lost over a tenth of its valid objects.

      - alert: IrrsigSourceFailing
        expr: irrsig_source_up == 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: The source {{ $labels.source }} cannot be synced.
      # This suits a daily import.
      - alert: IrrsigSourceOld
        expr: irrsig_source_age_seconds > 2 * 86400
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The source {{ $labels.source }} has not been imported for two days.
