<?xml version='1.0' encoding='utf-8'?>
<testsuites name="sdcli check" tests="205" failures="3" errors="0" skipped="0">
  <testsuite name="sound.csv" tests="68" failures="0" errors="0" skipped="0">
    <testcase classname="sound.csv" name="schema: order_id" />
    <testcase classname="sound.csv" name="schema: time" />
    <testcase classname="sound.csv" name="schema: store" />
    <testcase classname="sound.csv" name="schema: product" />
    <testcase classname="sound.csv" name="schema: quantity" />
    <testcase classname="sound.csv" name="schema: km" />
    <testcase classname="sound.csv" name="schema: minutes" />
    <testcase classname="sound.csv" name="schema: goods" />
    <testcase classname="sound.csv" name="schema: delivery" />
    <testcase classname="sound.csv" name="schema: tip" />
    <testcase classname="sound.csv" name="schema: total" />
    <testcase classname="sound.csv" name="schema: vat" />
    <testcase classname="sound.csv" name="volume" />
    <testcase classname="sound.csv" name="blanks: order_id" />
    <testcase classname="sound.csv" name="blanks: time" />
    <testcase classname="sound.csv" name="blanks: store" />
    <testcase classname="sound.csv" name="blanks: product" />
    <testcase classname="sound.csv" name="blanks: quantity" />
    <testcase classname="sound.csv" name="blanks: km" />
    <testcase classname="sound.csv" name="blanks: minutes" />
    <testcase classname="sound.csv" name="blanks: goods" />
    <testcase classname="sound.csv" name="blanks: delivery" />
    <testcase classname="sound.csv" name="blanks: tip" />
    <testcase classname="sound.csv" name="blanks: total" />
    <testcase classname="sound.csv" name="blanks: vat" />
    <testcase classname="sound.csv" name="stuck: order_id" />
    <testcase classname="sound.csv" name="stuck: time" />
    <testcase classname="sound.csv" name="stuck: store" />
    <testcase classname="sound.csv" name="stuck: product" />
    <testcase classname="sound.csv" name="stuck: quantity" />
    <testcase classname="sound.csv" name="stuck: km" />
    <testcase classname="sound.csv" name="stuck: minutes" />
    <testcase classname="sound.csv" name="stuck: goods" />
    <testcase classname="sound.csv" name="stuck: delivery" />
    <testcase classname="sound.csv" name="stuck: tip" />
    <testcase classname="sound.csv" name="stuck: total" />
    <testcase classname="sound.csv" name="stuck: vat" />
    <testcase classname="sound.csv" name="values: quantity" />
    <testcase classname="sound.csv" name="values: km" />
    <testcase classname="sound.csv" name="values: minutes" />
    <testcase classname="sound.csv" name="values: goods" />
    <testcase classname="sound.csv" name="values: delivery" />
    <testcase classname="sound.csv" name="values: tip" />
    <testcase classname="sound.csv" name="values: total" />
    <testcase classname="sound.csv" name="values: vat" />
    <testcase classname="sound.csv" name="categories: store" />
    <testcase classname="sound.csv" name="categories: product" />
    <testcase classname="sound.csv" name="duplicates" />
    <testcase classname="sound.csv" name="rows: store" />
    <testcase classname="sound.csv" name="rows: product" />
    <testcase classname="sound.csv" name="rows: quantity" />
    <testcase classname="sound.csv" name="rows: km" />
    <testcase classname="sound.csv" name="rows: minutes" />
    <testcase classname="sound.csv" name="rows: goods" />
    <testcase classname="sound.csv" name="rows: delivery" />
    <testcase classname="sound.csv" name="rows: tip" />
    <testcase classname="sound.csv" name="rows: total" />
    <testcase classname="sound.csv" name="rows: vat" />
    <testcase classname="sound.csv" name="drift: store" />
    <testcase classname="sound.csv" name="drift: product" />
    <testcase classname="sound.csv" name="drift: quantity" />
    <testcase classname="sound.csv" name="drift: km" />
    <testcase classname="sound.csv" name="drift: minutes" />
    <testcase classname="sound.csv" name="drift: goods" />
    <testcase classname="sound.csv" name="drift: delivery" />
    <testcase classname="sound.csv" name="drift: tip" />
    <testcase classname="sound.csv" name="drift: total" />
    <testcase classname="sound.csv" name="drift: vat" />
  </testsuite>
  <testsuite name="broken.csv" tests="68" failures="3" errors="0" skipped="0">
    <testcase classname="broken.csv" name="schema: order_id" />
    <testcase classname="broken.csv" name="schema: time" />
    <testcase classname="broken.csv" name="schema: store" />
    <testcase classname="broken.csv" name="schema: product" />
    <testcase classname="broken.csv" name="schema: quantity" />
    <testcase classname="broken.csv" name="schema: km" />
    <testcase classname="broken.csv" name="schema: minutes" />
    <testcase classname="broken.csv" name="schema: goods" />
    <testcase classname="broken.csv" name="schema: delivery" />
    <testcase classname="broken.csv" name="schema: tip" />
    <testcase classname="broken.csv" name="schema: total" />
    <testcase classname="broken.csv" name="schema: vat" />
    <testcase classname="broken.csv" name="volume" />
    <testcase classname="broken.csv" name="blanks: order_id" />
    <testcase classname="broken.csv" name="blanks: time" />
    <testcase classname="broken.csv" name="blanks: store" />
    <testcase classname="broken.csv" name="blanks: product" />
    <testcase classname="broken.csv" name="blanks: quantity" />
    <testcase classname="broken.csv" name="blanks: km">
      <failure message="km is blank in all 62 rows; usually in none." type="fail">km is blank in all 62 rows; usually in none.</failure>
    </testcase>
    <testcase classname="broken.csv" name="blanks: minutes" />
    <testcase classname="broken.csv" name="blanks: goods" />
    <testcase classname="broken.csv" name="blanks: delivery" />
    <testcase classname="broken.csv" name="blanks: tip" />
    <testcase classname="broken.csv" name="blanks: total" />
    <testcase classname="broken.csv" name="blanks: vat" />
    <testcase classname="broken.csv" name="stuck: order_id" />
    <testcase classname="broken.csv" name="stuck: time" />
    <testcase classname="broken.csv" name="stuck: store" />
    <testcase classname="broken.csv" name="stuck: product" />
    <testcase classname="broken.csv" name="stuck: quantity" />
    <testcase classname="broken.csv" name="stuck: km" />
    <testcase classname="broken.csv" name="stuck: minutes" />
    <testcase classname="broken.csv" name="stuck: goods" />
    <testcase classname="broken.csv" name="stuck: delivery" />
    <testcase classname="broken.csv" name="stuck: tip" />
    <testcase classname="broken.csv" name="stuck: total" />
    <testcase classname="broken.csv" name="stuck: vat" />
    <testcase classname="broken.csv" name="values: quantity" />
    <testcase classname="broken.csv" name="values: km" />
    <testcase classname="broken.csv" name="values: minutes" />
    <testcase classname="broken.csv" name="values: goods" />
    <testcase classname="broken.csv" name="values: delivery" />
    <testcase classname="broken.csv" name="values: tip" />
    <testcase classname="broken.csv" name="values: total">
      <failure message="total is about 96 times its usual size, as in another unit: typically 1679, usually 7.1 to 100.9." type="fail">total is about 96 times its usual size, as in another unit: typically 1679, usually 7.1 to 100.9.</failure>
    </testcase>
    <testcase classname="broken.csv" name="values: vat" />
    <testcase classname="broken.csv" name="categories: store">
      <failure message="store holds 'MKT' in 53% of 62 rows; usually no rows hold an unseen category. No row holds 'Market'." type="fail">store holds 'MKT' in 53% of 62 rows; usually no rows hold an unseen category. No row holds 'Market'.</failure>
    </testcase>
    <testcase classname="broken.csv" name="categories: product" />
    <testcase classname="broken.csv" name="duplicates" />
    <testcase classname="broken.csv" name="rows: store" />
    <testcase classname="broken.csv" name="rows: product" />
    <testcase classname="broken.csv" name="rows: quantity" />
    <testcase classname="broken.csv" name="rows: km" />
    <testcase classname="broken.csv" name="rows: minutes" />
    <testcase classname="broken.csv" name="rows: goods" />
    <testcase classname="broken.csv" name="rows: delivery" />
    <testcase classname="broken.csv" name="rows: tip" />
    <testcase classname="broken.csv" name="rows: total" />
    <testcase classname="broken.csv" name="rows: vat" />
    <testcase classname="broken.csv" name="drift: store" />
    <testcase classname="broken.csv" name="drift: product" />
    <testcase classname="broken.csv" name="drift: quantity" />
    <testcase classname="broken.csv" name="drift: km" />
    <testcase classname="broken.csv" name="drift: minutes" />
    <testcase classname="broken.csv" name="drift: goods" />
    <testcase classname="broken.csv" name="drift: delivery" />
    <testcase classname="broken.csv" name="drift: tip" />
    <testcase classname="broken.csv" name="drift: total" />
    <testcase classname="broken.csv" name="drift: vat" />
  </testsuite>
  <testsuite name="wider.csv" tests="69" failures="0" errors="0" skipped="0">
    <testcase classname="wider.csv" name="schema: order_id" />
    <testcase classname="wider.csv" name="schema: time" />
    <testcase classname="wider.csv" name="schema: store" />
    <testcase classname="wider.csv" name="schema: product" />
    <testcase classname="wider.csv" name="schema: quantity" />
    <testcase classname="wider.csv" name="schema: km" />
    <testcase classname="wider.csv" name="schema: minutes" />
    <testcase classname="wider.csv" name="schema: goods" />
    <testcase classname="wider.csv" name="schema: delivery" />
    <testcase classname="wider.csv" name="schema: tip" />
    <testcase classname="wider.csv" name="schema: total" />
    <testcase classname="wider.csv" name="schema: vat" />
    <testcase classname="wider.csv" name="schema: note">
      <system-out>warn: The batch has 1 new column: 'note'.</system-out>
    </testcase>
    <testcase classname="wider.csv" name="volume" />
    <testcase classname="wider.csv" name="blanks: order_id" />
    <testcase classname="wider.csv" name="blanks: time" />
    <testcase classname="wider.csv" name="blanks: store" />
    <testcase classname="wider.csv" name="blanks: product" />
    <testcase classname="wider.csv" name="blanks: quantity" />
    <testcase classname="wider.csv" name="blanks: km" />
    <testcase classname="wider.csv" name="blanks: minutes" />
    <testcase classname="wider.csv" name="blanks: goods" />
    <testcase classname="wider.csv" name="blanks: delivery" />
    <testcase classname="wider.csv" name="blanks: tip" />
    <testcase classname="wider.csv" name="blanks: total" />
    <testcase classname="wider.csv" name="blanks: vat" />
    <testcase classname="wider.csv" name="stuck: order_id" />
    <testcase classname="wider.csv" name="stuck: time" />
    <testcase classname="wider.csv" name="stuck: store" />
    <testcase classname="wider.csv" name="stuck: product" />
    <testcase classname="wider.csv" name="stuck: quantity" />
    <testcase classname="wider.csv" name="stuck: km" />
    <testcase classname="wider.csv" name="stuck: minutes" />
    <testcase classname="wider.csv" name="stuck: goods" />
    <testcase classname="wider.csv" name="stuck: delivery" />
    <testcase classname="wider.csv" name="stuck: tip" />
    <testcase classname="wider.csv" name="stuck: total" />
    <testcase classname="wider.csv" name="stuck: vat" />
    <testcase classname="wider.csv" name="values: quantity" />
    <testcase classname="wider.csv" name="values: km" />
    <testcase classname="wider.csv" name="values: minutes" />
    <testcase classname="wider.csv" name="values: goods" />
    <testcase classname="wider.csv" name="values: delivery" />
    <testcase classname="wider.csv" name="values: tip" />
    <testcase classname="wider.csv" name="values: total" />
    <testcase classname="wider.csv" name="values: vat" />
    <testcase classname="wider.csv" name="categories: store" />
    <testcase classname="wider.csv" name="categories: product" />
    <testcase classname="wider.csv" name="duplicates" />
    <testcase classname="wider.csv" name="rows: store" />
    <testcase classname="wider.csv" name="rows: product" />
    <testcase classname="wider.csv" name="rows: quantity" />
    <testcase classname="wider.csv" name="rows: km" />
    <testcase classname="wider.csv" name="rows: minutes" />
    <testcase classname="wider.csv" name="rows: goods" />
    <testcase classname="wider.csv" name="rows: delivery" />
    <testcase classname="wider.csv" name="rows: tip" />
    <testcase classname="wider.csv" name="rows: total" />
    <testcase classname="wider.csv" name="rows: vat" />
    <testcase classname="wider.csv" name="drift: store" />
    <testcase classname="wider.csv" name="drift: product" />
    <testcase classname="wider.csv" name="drift: quantity" />
    <testcase classname="wider.csv" name="drift: km" />
    <testcase classname="wider.csv" name="drift: minutes" />
    <testcase classname="wider.csv" name="drift: goods" />
    <testcase classname="wider.csv" name="drift: delivery" />
    <testcase classname="wider.csv" name="drift: tip" />
    <testcase classname="wider.csv" name="drift: total" />
    <testcase classname="wider.csv" name="drift: vat" />
  </testsuite>
</testsuites>
