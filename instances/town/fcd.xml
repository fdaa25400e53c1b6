<?xml version="1.0" encoding="UTF-8"?>

<!-- generated on 2026-12-25T04:32:32.143814+00:00 by Eclipse SUMO sumo 1.29.0
<sumoConfiguration xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/sumoConfiguration.xsd">

    <input>
        <net-file value="town.net.xml"/>
        <route-files value="traffic.rou.xml"/>
    </input>

    <output>
        <fcd-output value="fcd.xml"/>
        <fcd-output.attributes value="x,y,type"/>
    </output>

    <time>
        <end value="240"/>
    </time>

    <report>
        <no-step-log value="true"/>
    </report>

    <fcd_device>
        <device.fcd.period value="4"/>
    </fcd_device>

</sumoConfiguration>
-->

<fcd-export xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/fcd_file.xsd">
    <timestep time="0.00">
        <vehicle id="bus.0" x="19.30" y="198.40" type="bus"/>
        <vehicle id="east.0" x="8.30" y="-1.60" type="car"/>
    </timestep>
    <timestep time="4.00">
        <vehicle id="bus.0" x="73.70" y="198.40" type="bus"/>
        <vehicle id="east.0" x="65.38" y="-1.60" type="car"/>
        <vehicle id="west.0" x="987.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="8.00">
        <vehicle id="bus.0" x="128.72" y="198.40" type="bus"/>
        <vehicle id="east.0" x="121.18" y="-1.60" type="car"/>
        <vehicle id="west.0" x="938.49" y="401.60" type="car"/>
    </timestep>
    <timestep time="12.00">
        <vehicle id="bus.0" x="180.56" y="198.40" type="bus"/>
        <vehicle id="east.0" x="176.65" y="-1.60" type="car"/>
        <vehicle id="west.0" x="889.80" y="401.60" type="car"/>
    </timestep>
    <timestep time="16.00">
        <vehicle id="bus.0" x="203.24" y="198.40" type="bus"/>
        <vehicle id="east.0" x="233.86" y="-1.60" type="car"/>
        <vehicle id="east.1" x="35.87" y="-1.60" type="car"/>
        <vehicle id="west.0" x="840.53" y="401.60" type="car"/>
    </timestep>
    <timestep time="20.00">
        <vehicle id="bus.0" x="236.21" y="198.40" type="bus"/>
        <vehicle id="east.0" x="290.02" y="-1.60" type="car"/>
        <vehicle id="east.1" x="88.35" y="-1.60" type="car"/>
        <vehicle id="west.0" x="801.63" y="401.60" type="car"/>
        <vehicle id="west.1" x="987.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="24.00">
        <vehicle id="bus.0" x="285.10" y="198.40" type="bus"/>
        <vehicle id="east.0" x="344.99" y="-1.60" type="car"/>
        <vehicle id="east.1" x="142.44" y="-1.60" type="car"/>
        <vehicle id="west.0" x="752.22" y="401.60" type="car"/>
        <vehicle id="west.1" x="930.20" y="401.60" type="car"/>
    </timestep>
    <timestep time="28.00">
        <vehicle id="bus.0" x="340.00" y="198.40" type="bus"/>
        <vehicle id="east.0" x="400.75" y="-1.60" type="car"/>
        <vehicle id="east.1" x="196.80" y="-1.60" type="car"/>
        <vehicle id="east.2" x="8.30" y="-1.60" type="car"/>
        <vehicle id="west.0" x="702.83" y="401.60" type="car"/>
        <vehicle id="west.1" x="872.10" y="401.60" type="car"/>
    </timestep>
    <timestep time="32.00">
        <vehicle id="bus.0" x="387.74" y="198.40" type="bus"/>
        <vehicle id="east.0" x="457.71" y="-1.60" type="car"/>
        <vehicle id="east.1" x="249.19" y="-1.60" type="car"/>
        <vehicle id="east.2" x="62.16" y="-1.60" type="car"/>
        <vehicle id="south.0" x="198.40" y="565.98" type="car"/>
        <vehicle id="west.0" x="653.68" y="401.60" type="car"/>
        <vehicle id="west.1" x="818.69" y="401.60" type="car"/>
    </timestep>
    <timestep time="36.00">
        <vehicle id="bus.0" x="401.60" y="211.53" type="bus"/>
        <vehicle id="east.0" x="513.43" y="-1.60" type="car"/>
        <vehicle id="east.1" x="303.19" y="-1.60" type="car"/>
        <vehicle id="east.2" x="116.61" y="-1.60" type="car"/>
        <vehicle id="south.0" x="198.40" y="523.04" type="car"/>
        <vehicle id="west.0" x="611.40" y="401.60" type="car"/>
        <vehicle id="west.1" x="779.74" y="401.60" type="car"/>
        <vehicle id="west.2" x="987.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="40.00">
        <vehicle id="bus.0" x="401.60" y="250.65" type="bus"/>
        <vehicle id="east.0" x="570.33" y="-1.60" type="car"/>
        <vehicle id="east.1" x="357.49" y="-1.60" type="car"/>
        <vehicle id="east.2" x="171.00" y="-1.60" type="car"/>
        <vehicle id="south.0" x="198.40" y="480.24" type="car"/>
        <vehicle id="west.0" x="567.36" y="401.60" type="car"/>
        <vehicle id="west.1" x="721.90" y="401.60" type="car"/>
        <vehicle id="west.2" x="932.53" y="401.60" type="car"/>
    </timestep>
    <timestep time="44.00">
        <vehicle id="bus.0" x="401.60" y="301.47" type="bus"/>
        <vehicle id="east.0" x="625.25" y="-1.60" type="car"/>
        <vehicle id="east.1" x="409.50" y="-1.60" type="car"/>
        <vehicle id="east.2" x="226.61" y="-1.60" type="car"/>
        <vehicle id="east.3" x="32.84" y="-1.60" type="car"/>
        <vehicle id="south.0" x="198.40" y="437.35" type="car"/>
        <vehicle id="south.1" x="198.40" y="562.75" type="car"/>
        <vehicle id="west.0" x="515.93" y="401.60" type="car"/>
        <vehicle id="west.1" x="664.29" y="401.60" type="car"/>
        <vehicle id="west.2" x="875.72" y="401.60" type="car"/>
    </timestep>
    <timestep time="48.00">
        <vehicle id="bus.0" x="401.60" y="355.35" type="bus"/>
        <vehicle id="east.0" x="682.08" y="-1.60" type="car"/>
        <vehicle id="east.1" x="463.51" y="-1.60" type="car"/>
        <vehicle id="east.2" x="280.97" y="-1.60" type="car"/>
        <vehicle id="east.3" x="79.50" y="-1.60" type="car"/>
        <vehicle id="south.0" x="198.40" y="394.83" type="car"/>
        <vehicle id="south.1" x="198.40" y="512.69" type="car"/>
        <vehicle id="west.0" x="466.30" y="401.60" type="car"/>
        <vehicle id="west.1" x="612.55" y="401.60" type="car"/>
        <vehicle id="west.2" x="821.84" y="401.60" type="car"/>
    </timestep>
    <timestep time="52.00">
        <vehicle id="bus.0" x="404.39" y="397.83" type="bus"/>
        <vehicle id="east.0" x="738.06" y="-1.60" type="car"/>
        <vehicle id="east.1" x="515.82" y="-1.60" type="car"/>
        <vehicle id="east.2" x="335.40" y="-1.60" type="car"/>
        <vehicle id="east.3" x="125.89" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="35.56" type="car"/>
        <vehicle id="south.0" x="198.40" y="351.93" type="car"/>
        <vehicle id="south.1" x="198.40" y="463.77" type="car"/>
        <vehicle id="west.0" x="417.84" y="401.60" type="car"/>
        <vehicle id="west.1" x="583.99" y="401.60" type="car"/>
        <vehicle id="west.2" x="793.36" y="401.60" type="car"/>
        <vehicle id="west.3" x="987.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="56.00">
        <vehicle id="bus.0" x="434.65" y="398.40" type="bus"/>
        <vehicle id="east.0" x="795.32" y="-1.60" type="car"/>
        <vehicle id="east.1" x="569.84" y="-1.60" type="car"/>
        <vehicle id="east.2" x="390.19" y="-1.60" type="car"/>
        <vehicle id="east.3" x="171.06" y="-1.60" type="car"/>
        <vehicle id="east.4" x="8.30" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="80.25" type="car"/>
        <vehicle id="south.0" x="198.40" y="309.16" type="car"/>
        <vehicle id="south.1" x="198.40" y="415.63" type="car"/>
        <vehicle id="south.2" x="198.40" y="561.01" type="car"/>
        <vehicle id="west.0" x="377.87" y="401.60" type="car"/>
        <vehicle id="west.1" x="527.91" y="401.60" type="car"/>
        <vehicle id="west.2" x="744.03" y="401.60" type="car"/>
        <vehicle id="west.3" x="930.04" y="401.60" type="car"/>
    </timestep>
    <timestep time="60.00">
        <vehicle id="bus.0" x="478.73" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="19.30" y="198.40" type="bus"/>
        <vehicle id="east.0" x="851.47" y="-1.60" type="car"/>
        <vehicle id="east.1" x="623.37" y="-1.60" type="car"/>
        <vehicle id="east.2" x="444.31" y="-1.60" type="car"/>
        <vehicle id="east.3" x="216.98" y="-1.60" type="car"/>
        <vehicle id="east.4" x="63.50" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="124.81" type="car"/>
        <vehicle id="north.1" x="601.60" y="24.66" type="car"/>
        <vehicle id="south.0" x="198.40" y="264.13" type="car"/>
        <vehicle id="south.1" x="198.40" y="367.42" type="car"/>
        <vehicle id="south.2" x="198.40" y="506.85" type="car"/>
        <vehicle id="west.0" x="328.83" y="401.60" type="car"/>
        <vehicle id="west.1" x="470.94" y="401.60" type="car"/>
        <vehicle id="west.2" x="688.23" y="401.60" type="car"/>
        <vehicle id="west.3" x="871.80" y="401.60" type="car"/>
    </timestep>
    <timestep time="64.00">
        <vehicle id="bus.0" x="532.84" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="74.10" y="198.40" type="bus"/>
        <vehicle id="east.0" x="905.79" y="-1.60" type="car"/>
        <vehicle id="east.1" x="676.45" y="-1.60" type="car"/>
        <vehicle id="east.2" x="498.96" y="-1.60" type="car"/>
        <vehicle id="east.3" x="262.63" y="-1.60" type="car"/>
        <vehicle id="east.4" x="119.29" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="169.89" type="car"/>
        <vehicle id="north.1" x="601.60" y="83.77" type="car"/>
        <vehicle id="south.0" x="198.40" y="219.85" type="car"/>
        <vehicle id="south.1" x="198.40" y="318.14" type="car"/>
        <vehicle id="south.2" x="198.40" y="454.35" type="car"/>
        <vehicle id="west.0" x="278.44" y="401.60" type="car"/>
        <vehicle id="west.1" x="416.96" y="401.60" type="car"/>
        <vehicle id="west.2" x="632.11" y="401.60" type="car"/>
        <vehicle id="west.3" x="817.11" y="401.60" type="car"/>
    </timestep>
    <timestep time="68.00">
        <vehicle id="bus.0" x="583.74" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="128.75" y="198.40" type="bus"/>
        <vehicle id="east.0" x="961.89" y="-1.60" type="car"/>
        <vehicle id="east.1" x="730.71" y="-1.60" type="car"/>
        <vehicle id="east.2" x="553.11" y="-1.60" type="car"/>
        <vehicle id="east.3" x="310.78" y="-1.60" type="car"/>
        <vehicle id="east.4" x="175.31" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="216.13" type="car"/>
        <vehicle id="north.1" x="601.60" y="142.32" type="car"/>
        <vehicle id="north.2" x="601.60" y="12.30" type="car"/>
        <vehicle id="south.0" x="198.40" y="176.07" type="car"/>
        <vehicle id="south.1" x="198.40" y="267.93" type="car"/>
        <vehicle id="south.2" x="198.40" y="399.56" type="car"/>
        <vehicle id="south.3" x="198.40" y="561.22" type="car"/>
        <vehicle id="west.0" x="229.18" y="401.60" type="car"/>
        <vehicle id="west.1" x="380.83" y="401.60" type="car"/>
        <vehicle id="west.2" x="589.25" y="401.60" type="car"/>
        <vehicle id="west.3" x="778.00" y="401.60" type="car"/>
        <vehicle id="west.4" x="987.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="72.00">
        <vehicle id="bus.0" x="614.61" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="180.81" y="198.40" type="bus"/>
        <vehicle id="east.0" x="1001.37" y="1.58" type="car"/>
        <vehicle id="east.1" x="783.36" y="-1.60" type="car"/>
        <vehicle id="east.2" x="607.96" y="-1.60" type="car"/>
        <vehicle id="east.3" x="356.09" y="-1.60" type="car"/>
        <vehicle id="east.4" x="230.90" y="-1.60" type="car"/>
        <vehicle id="east.5" x="33.03" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="262.48" type="car"/>
        <vehicle id="north.1" x="601.60" y="202.88" type="car"/>
        <vehicle id="north.2" x="601.60" y="58.62" type="car"/>
        <vehicle id="south.0" x="198.40" y="131.41" type="car"/>
        <vehicle id="south.1" x="198.40" y="218.43" type="car"/>
        <vehicle id="south.2" x="198.40" y="345.20" type="car"/>
        <vehicle id="south.3" x="198.40" y="508.72" type="car"/>
        <vehicle id="west.0" x="190.14" y="401.60" type="car"/>
        <vehicle id="west.1" x="324.55" y="401.60" type="car"/>
        <vehicle id="west.2" x="533.82" y="401.60" type="car"/>
        <vehicle id="west.3" x="721.02" y="401.60" type="car"/>
        <vehicle id="west.4" x="938.30" y="401.60" type="car"/>
    </timestep>
    <timestep time="76.00">
        <vehicle id="bus.0" x="660.19" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="195.65" y="198.40" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="32.80" type="car"/>
        <vehicle id="east.1" x="837.15" y="-1.60" type="car"/>
        <vehicle id="east.2" x="661.59" y="-1.60" type="car"/>
        <vehicle id="east.3" x="403.51" y="-1.60" type="car"/>
        <vehicle id="east.4" x="285.76" y="-1.60" type="car"/>
        <vehicle id="east.5" x="82.40" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="307.04" type="car"/>
        <vehicle id="north.1" x="601.60" y="263.52" type="car"/>
        <vehicle id="north.2" x="601.60" y="105.64" type="car"/>
        <vehicle id="south.0" x="198.40" y="88.22" type="car"/>
        <vehicle id="south.1" x="198.40" y="168.27" type="car"/>
        <vehicle id="south.2" x="198.40" y="289.76" type="car"/>
        <vehicle id="south.3" x="198.40" y="456.06" type="car"/>
        <vehicle id="west.0" x="139.99" y="401.60" type="car"/>
        <vehicle id="west.1" x="267.17" y="401.60" type="car"/>
        <vehicle id="west.2" x="478.26" y="401.60" type="car"/>
        <vehicle id="west.3" x="662.56" y="401.60" type="car"/>
        <vehicle id="west.4" x="889.76" y="401.60" type="car"/>
    </timestep>
    <timestep time="80.00">
        <vehicle id="bus.0" x="714.75" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="211.26" y="198.40" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="87.27" type="car"/>
        <vehicle id="east.1" x="890.40" y="-1.60" type="car"/>
        <vehicle id="east.2" x="716.99" y="-1.60" type="car"/>
        <vehicle id="east.3" x="449.79" y="-1.60" type="car"/>
        <vehicle id="east.4" x="341.85" y="-1.60" type="car"/>
        <vehicle id="east.5" x="132.39" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="352.45" type="car"/>
        <vehicle id="north.1" x="601.60" y="322.98" type="car"/>
        <vehicle id="north.2" x="601.60" y="151.33" type="car"/>
        <vehicle id="north.3" x="601.60" y="49.52" type="car"/>
        <vehicle id="south.0" x="198.40" y="45.28" type="car"/>
        <vehicle id="south.1" x="198.40" y="119.66" type="car"/>
        <vehicle id="south.2" x="198.40" y="234.92" type="car"/>
        <vehicle id="south.3" x="198.40" y="402.95" type="car"/>
        <vehicle id="south.4" x="198.40" y="558.05" type="car"/>
        <vehicle id="west.0" x="91.03" y="401.60" type="car"/>
        <vehicle id="west.1" x="214.44" y="401.60" type="car"/>
        <vehicle id="west.2" x="423.45" y="401.60" type="car"/>
        <vehicle id="west.3" x="612.59" y="401.60" type="car"/>
        <vehicle id="west.4" x="840.17" y="401.60" type="car"/>
    </timestep>
    <timestep time="84.00">
        <vehicle id="bus.0" x="769.25" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="241.19" y="198.40" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="143.31" type="car"/>
        <vehicle id="east.1" x="943.39" y="-1.60" type="car"/>
        <vehicle id="east.2" x="771.78" y="-1.60" type="car"/>
        <vehicle id="east.3" x="496.27" y="-1.60" type="car"/>
        <vehicle id="east.4" x="397.49" y="-1.60" type="car"/>
        <vehicle id="east.5" x="181.87" y="-1.60" type="car"/>
        <vehicle id="east.6" x="8.30" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="397.08" type="car"/>
        <vehicle id="north.1" x="601.60" y="375.62" type="car"/>
        <vehicle id="north.2" x="601.60" y="197.99" type="car"/>
        <vehicle id="north.3" x="601.60" y="98.18" type="car"/>
        <vehicle id="south.0" x="198.40" y="9.22" type="car"/>
        <vehicle id="south.1" x="198.40" y="71.26" type="car"/>
        <vehicle id="south.2" x="198.40" y="181.04" type="car"/>
        <vehicle id="south.3" x="198.40" y="349.85" type="car"/>
        <vehicle id="south.4" x="198.40" y="497.11" type="car"/>
        <vehicle id="west.0" x="40.35" y="401.60" type="car"/>
        <vehicle id="west.1" x="180.62" y="401.60" type="car"/>
        <vehicle id="west.2" x="392.34" y="401.60" type="car"/>
        <vehicle id="west.3" x="607.34" y="401.60" type="car"/>
        <vehicle id="west.4" x="801.62" y="401.60" type="car"/>
        <vehicle id="west.5" x="987.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="88.00">
        <vehicle id="bus.0" x="796.92" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="285.84" y="198.40" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="198.86" type="car"/>
        <vehicle id="east.1" x="993.85" y="-1.60" type="car"/>
        <vehicle id="east.2" x="826.25" y="-1.60" type="car"/>
        <vehicle id="east.3" x="542.53" y="-1.60" type="car"/>
        <vehicle id="east.4" x="453.73" y="-1.60" type="car"/>
        <vehicle id="east.5" x="230.78" y="-1.60" type="car"/>
        <vehicle id="east.6" x="62.72" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="442.83" type="car"/>
        <vehicle id="north.1" x="601.60" y="421.91" type="car"/>
        <vehicle id="north.2" x="601.60" y="244.97" type="car"/>
        <vehicle id="north.3" x="601.60" y="146.78" type="car"/>
        <vehicle id="north.4" x="601.60" y="37.73" type="car"/>
        <vehicle id="south.0" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.1" x="198.40" y="23.76" type="car"/>
        <vehicle id="south.2" x="198.40" y="126.92" type="car"/>
        <vehicle id="south.3" x="198.40" y="297.50" type="car"/>
        <vehicle id="south.4" x="198.40" y="434.50" type="car"/>
        <vehicle id="west.0" x="4.21" y="401.17" type="car"/>
        <vehicle id="west.1" x="124.64" y="401.60" type="car"/>
        <vehicle id="west.2" x="340.34" y="401.60" type="car"/>
        <vehicle id="west.3" x="602.74" y="401.60" type="car"/>
        <vehicle id="west.4" x="754.34" y="401.60" type="car"/>
        <vehicle id="west.5" x="934.83" y="401.60" type="car"/>
    </timestep>
    <timestep time="92.00">
        <vehicle id="bus.0" x="822.85" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="339.83" y="198.40" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="254.55" type="car"/>
        <vehicle id="east.1" x="1001.60" y="18.96" type="car"/>
        <vehicle id="east.2" x="881.29" y="-1.60" type="car"/>
        <vehicle id="east.3" x="589.32" y="-1.60" type="car"/>
        <vehicle id="east.4" x="509.88" y="-1.60" type="car"/>
        <vehicle id="east.5" x="280.34" y="-1.60" type="car"/>
        <vehicle id="east.6" x="115.72" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="489.10" type="car"/>
        <vehicle id="north.1" x="601.60" y="467.41" type="car"/>
        <vehicle id="north.2" x="601.60" y="291.72" type="car"/>
        <vehicle id="north.3" x="601.60" y="197.07" type="car"/>
        <vehicle id="north.4" x="601.60" y="90.16" type="car"/>
        <vehicle id="south.0" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.1" x="198.40" y="14.83" type="car"/>
        <vehicle id="south.2" x="198.40" y="72.80" type="car"/>
        <vehicle id="south.3" x="198.40" y="245.26" type="car"/>
        <vehicle id="south.4" x="198.40" y="372.45" type="car"/>
        <vehicle id="south.5" x="198.40" y="564.41" type="car"/>
        <vehicle id="west.0" x="-1.60" y="370.76" type="car"/>
        <vehicle id="west.1" x="67.29" y="401.60" type="car"/>
        <vehicle id="west.2" x="284.69" y="401.60" type="car"/>
        <vehicle id="west.3" x="570.16" y="401.60" type="car"/>
        <vehicle id="west.4" x="705.36" y="401.60" type="car"/>
        <vehicle id="west.5" x="880.96" y="401.60" type="car"/>
    </timestep>
    <timestep time="96.00">
        <vehicle id="bus.0" x="863.92" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="387.19" y="198.40" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="310.13" type="car"/>
        <vehicle id="east.1" x="1001.60" y="67.51" type="car"/>
        <vehicle id="east.2" x="935.48" y="-1.60" type="car"/>
        <vehicle id="east.3" x="637.10" y="-1.60" type="car"/>
        <vehicle id="east.4" x="565.83" y="-1.60" type="car"/>
        <vehicle id="east.5" x="331.43" y="-1.60" type="car"/>
        <vehicle id="east.6" x="168.89" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="534.47" type="car"/>
        <vehicle id="north.1" x="601.60" y="513.17" type="car"/>
        <vehicle id="north.2" x="601.60" y="337.94" type="car"/>
        <vehicle id="north.3" x="601.60" y="246.67" type="car"/>
        <vehicle id="north.4" x="601.60" y="141.18" type="car"/>
        <vehicle id="north.5" x="601.60" y="22.97" type="car"/>
        <vehicle id="south.0" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.1" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.2" x="198.40" y="26.27" type="car"/>
        <vehicle id="south.3" x="198.40" y="193.46" type="car"/>
        <vehicle id="south.4" x="198.40" y="311.26" type="car"/>
        <vehicle id="south.5" x="198.40" y="518.60" type="car"/>
        <vehicle id="west.0" x="-1.60" y="320.77" type="car"/>
        <vehicle id="west.1" x="15.30" y="401.60" type="car"/>
        <vehicle id="west.2" x="228.79" y="401.60" type="car"/>
        <vehicle id="west.3" x="514.17" y="401.60" type="car"/>
        <vehicle id="west.4" x="656.84" y="401.60" type="car"/>
        <vehicle id="west.5" x="827.53" y="401.60" type="car"/>
    </timestep>
    <timestep time="100.00">
        <vehicle id="bus.0" x="917.16" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="401.60" y="210.66" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="366.59" type="car"/>
        <vehicle id="east.1" x="1001.60" y="120.33" type="car"/>
        <vehicle id="east.2" x="987.80" y="-1.60" type="car"/>
        <vehicle id="east.3" x="683.93" y="-1.60" type="car"/>
        <vehicle id="east.4" x="621.34" y="-1.60" type="car"/>
        <vehicle id="east.5" x="380.00" y="-1.60" type="car"/>
        <vehicle id="east.6" x="223.12" y="-1.60" type="car"/>
        <vehicle id="east.7" x="31.34" y="-1.60" type="car"/>
        <vehicle id="north.0" x="601.60" y="579.90" type="car"/>
        <vehicle id="north.1" x="601.60" y="560.39" type="car"/>
        <vehicle id="north.2" x="601.60" y="383.54" type="car"/>
        <vehicle id="north.3" x="601.60" y="296.41" type="car"/>
        <vehicle id="north.4" x="601.60" y="192.58" type="car"/>
        <vehicle id="north.5" x="601.60" y="66.14" type="car"/>
        <vehicle id="south.0" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.1" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.2" x="198.40" y="22.33" type="car"/>
        <vehicle id="south.3" x="198.40" y="140.83" type="car"/>
        <vehicle id="south.4" x="198.40" y="250.98" type="car"/>
        <vehicle id="south.5" x="198.40" y="472.19" type="car"/>
        <vehicle id="west.0" x="-1.60" y="271.21" type="car"/>
        <vehicle id="west.1" x="-1.60" y="385.98" type="car"/>
        <vehicle id="west.2" x="188.60" y="401.60" type="car"/>
        <vehicle id="west.3" x="456.31" y="401.60" type="car"/>
        <vehicle id="west.4" x="612.62" y="401.60" type="car"/>
        <vehicle id="west.5" x="798.71" y="395.00" type="car"/>
        <vehicle id="west.6" x="987.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="104.00">
        <vehicle id="bus.0" x="971.57" y="398.40" type="bus"/>
        <vehicle id="bus.1" x="401.60" y="247.75" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="424.25" type="car"/>
        <vehicle id="east.1" x="1001.60" y="173.82" type="car"/>
        <vehicle id="east.2" x="1001.60" y="14.52" type="car"/>
        <vehicle id="east.3" x="730.31" y="-1.60" type="car"/>
        <vehicle id="east.4" x="677.75" y="-1.60" type="car"/>
        <vehicle id="east.5" x="428.74" y="-1.60" type="car"/>
        <vehicle id="east.6" x="276.59" y="-1.60" type="car"/>
        <vehicle id="east.7" x="76.89" y="-1.60" type="car"/>
        <vehicle id="north.0" x="592.56" y="601.60" type="car"/>
        <vehicle id="north.1" x="601.60" y="590.92" type="car"/>
        <vehicle id="north.2" x="601.60" y="429.73" type="car"/>
        <vehicle id="north.3" x="601.60" y="346.93" type="car"/>
        <vehicle id="north.4" x="601.60" y="244.53" type="car"/>
        <vehicle id="north.5" x="601.60" y="108.64" type="car"/>
        <vehicle id="north.6" x="601.60" y="12.30" type="car"/>
        <vehicle id="south.0" x="210.27" y="-1.60" type="car"/>
        <vehicle id="south.1" x="198.63" y="5.58" type="car"/>
        <vehicle id="south.2" x="198.40" y="18.83" type="car"/>
        <vehicle id="south.3" x="198.40" y="89.25" type="car"/>
        <vehicle id="south.4" x="198.40" y="188.97" type="car"/>
        <vehicle id="south.5" x="198.40" y="426.45" type="car"/>
        <vehicle id="south.6" x="198.40" y="563.00" type="car"/>
        <vehicle id="west.0" x="-1.60" y="221.67" type="car"/>
        <vehicle id="west.1" x="-1.60" y="335.37" type="car"/>
        <vehicle id="west.2" x="132.36" y="401.60" type="car"/>
        <vehicle id="west.3" x="410.24" y="401.60" type="car"/>
        <vehicle id="west.4" x="599.27" y="401.60" type="car"/>
        <vehicle id="west.5" x="798.40" y="351.64" type="car"/>
        <vehicle id="west.6" x="939.09" y="401.60" type="car"/>
    </timestep>
    <timestep time="108.00">
        <vehicle id="bus.1" x="401.60" y="298.44" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="480.07" type="car"/>
        <vehicle id="east.1" x="1001.60" y="226.91" type="car"/>
        <vehicle id="east.2" x="1001.60" y="63.40" type="car"/>
        <vehicle id="east.3" x="776.27" y="-1.60" type="car"/>
        <vehicle id="east.4" x="733.42" y="-1.60" type="car"/>
        <vehicle id="east.5" x="479.47" y="-1.60" type="car"/>
        <vehicle id="east.6" x="330.84" y="-1.60" type="car"/>
        <vehicle id="east.7" x="123.63" y="-1.60" type="car"/>
        <vehicle id="north.0" x="553.09" y="601.60" type="car"/>
        <vehicle id="north.1" x="575.37" y="601.60" type="car"/>
        <vehicle id="north.2" x="601.60" y="475.04" type="car"/>
        <vehicle id="north.3" x="601.60" y="395.55" type="car"/>
        <vehicle id="north.4" x="601.60" y="297.00" type="car"/>
        <vehicle id="north.5" x="601.60" y="151.07" type="car"/>
        <vehicle id="north.6" x="601.60" y="68.97" type="car"/>
        <vehicle id="south.0" x="248.23" y="-1.60" type="car"/>
        <vehicle id="south.1" x="227.27" y="-1.60" type="car"/>
        <vehicle id="south.2" x="205.66" y="-1.38" type="car"/>
        <vehicle id="south.3" x="198.40" y="37.21" type="car"/>
        <vehicle id="south.4" x="198.40" y="128.20" type="car"/>
        <vehicle id="south.5" x="198.40" y="379.82" type="car"/>
        <vehicle id="south.6" x="198.40" y="511.63" type="car"/>
        <vehicle id="west.0" x="-1.60" y="172.67" type="car"/>
        <vehicle id="west.1" x="-1.60" y="278.27" type="car"/>
        <vehicle id="west.2" x="77.82" y="401.60" type="car"/>
        <vehicle id="west.3" x="365.63" y="401.60" type="car"/>
        <vehicle id="west.4" x="564.19" y="401.60" type="car"/>
        <vehicle id="west.5" x="798.40" y="297.91" type="car"/>
        <vehicle id="west.6" x="892.60" y="401.60" type="car"/>
    </timestep>
    <timestep time="112.00">
        <vehicle id="bus.1" x="401.60" y="352.37" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="536.24" type="car"/>
        <vehicle id="east.1" x="1001.60" y="280.38" type="car"/>
        <vehicle id="east.2" x="1001.60" y="119.03" type="car"/>
        <vehicle id="east.3" x="822.05" y="-1.60" type="car"/>
        <vehicle id="east.4" x="788.74" y="-1.60" type="car"/>
        <vehicle id="east.5" x="528.64" y="-1.60" type="car"/>
        <vehicle id="east.6" x="384.55" y="-1.60" type="car"/>
        <vehicle id="east.7" x="170.07" y="-1.60" type="car"/>
        <vehicle id="east.8" x="8.30" y="-1.60" type="car"/>
        <vehicle id="north.0" x="507.43" y="601.60" type="car"/>
        <vehicle id="north.1" x="528.44" y="601.60" type="car"/>
        <vehicle id="north.2" x="601.60" y="522.56" type="car"/>
        <vehicle id="north.3" x="601.60" y="444.22" type="car"/>
        <vehicle id="north.4" x="601.60" y="348.27" type="car"/>
        <vehicle id="north.5" x="601.60" y="194.55" type="car"/>
        <vehicle id="north.6" x="601.60" y="129.70" type="car"/>
        <vehicle id="south.0" x="291.89" y="-1.60" type="car"/>
        <vehicle id="south.1" x="271.67" y="-1.60" type="car"/>
        <vehicle id="south.2" x="247.22" y="-1.60" type="car"/>
        <vehicle id="south.3" x="198.40" y="7.86" type="car"/>
        <vehicle id="south.4" x="198.40" y="66.00" type="car"/>
        <vehicle id="south.5" x="198.40" y="332.96" type="car"/>
        <vehicle id="south.6" x="198.40" y="460.52" type="car"/>
        <vehicle id="west.0" x="-1.60" y="124.61" type="car"/>
        <vehicle id="west.1" x="-1.60" y="220.04" type="car"/>
        <vehicle id="west.2" x="22.97" y="401.60" type="car"/>
        <vehicle id="west.3" x="306.80" y="401.60" type="car"/>
        <vehicle id="west.4" x="515.20" y="401.60" type="car"/>
        <vehicle id="west.5" x="798.40" y="244.14" type="car"/>
        <vehicle id="west.6" x="843.10" y="401.60" type="car"/>
    </timestep>
    <timestep time="116.00">
        <vehicle id="bus.1" x="402.28" y="395.81" type="bus"/>
        <vehicle id="east.0" x="1001.60" y="592.28" type="car"/>
        <vehicle id="east.1" x="1001.60" y="334.10" type="car"/>
        <vehicle id="east.2" x="1001.60" y="174.23" type="car"/>
        <vehicle id="east.3" x="869.47" y="-1.60" type="car"/>
        <vehicle id="east.4" x="843.44" y="-1.60" type="car"/>
        <vehicle id="east.5" x="579.50" y="-1.60" type="car"/>
        <vehicle id="east.6" x="438.72" y="-1.60" type="car"/>
        <vehicle id="east.7" x="216.04" y="-1.60" type="car"/>
        <vehicle id="east.8" x="58.43" y="-1.60" type="car"/>
        <vehicle id="north.0" x="462.80" y="601.60" type="car"/>
        <vehicle id="north.1" x="482.81" y="601.60" type="car"/>
        <vehicle id="north.2" x="601.60" y="569.61" type="car"/>
        <vehicle id="north.3" x="601.60" y="495.04" type="car"/>
        <vehicle id="north.4" x="601.60" y="398.99" type="car"/>
        <vehicle id="north.5" x="601.60" y="238.14" type="car"/>
        <vehicle id="north.6" x="601.60" y="189.21" type="car"/>
        <vehicle id="north.7" x="601.60" y="60.64" type="car"/>
        <vehicle id="south.0" x="335.30" y="-1.60" type="car"/>
        <vehicle id="south.1" x="315.08" y="-1.60" type="car"/>
        <vehicle id="south.2" x="295.17" y="-1.60" type="car"/>
        <vehicle id="south.3" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.4" x="198.40" y="18.09" type="car"/>
        <vehicle id="south.5" x="198.40" y="284.81" type="car"/>
        <vehicle id="south.6" x="198.40" y="410.89" type="car"/>
        <vehicle id="south.7" x="198.40" y="558.31" type="car"/>
        <vehicle id="west.0" x="-1.60" y="74.62" type="car"/>
        <vehicle id="west.1" x="-1.60" y="162.61" type="car"/>
        <vehicle id="west.2" x="-1.60" y="392.03" type="car"/>
        <vehicle id="west.3" x="247.37" y="401.60" type="car"/>
        <vehicle id="west.4" x="466.70" y="401.60" type="car"/>
        <vehicle id="west.5" x="796.40" y="202.64" type="car"/>
        <vehicle id="west.6" x="807.57" y="401.60" type="car"/>
        <vehicle id="west.7" x="987.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="120.00">
        <vehicle id="bus.1" x="431.70" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="19.30" y="198.40" type="bus"/>
        <vehicle id="east.1" x="1001.60" y="388.65" type="car"/>
        <vehicle id="east.2" x="1001.60" y="229.48" type="car"/>
        <vehicle id="east.3" x="916.30" y="-1.60" type="car"/>
        <vehicle id="east.4" x="894.09" y="-1.60" type="car"/>
        <vehicle id="east.5" x="628.76" y="-1.60" type="car"/>
        <vehicle id="east.6" x="491.19" y="-1.60" type="car"/>
        <vehicle id="east.7" x="262.12" y="-1.60" type="car"/>
        <vehicle id="east.8" x="106.28" y="-1.60" type="car"/>
        <vehicle id="north.0" x="416.24" y="601.60" type="car"/>
        <vehicle id="north.1" x="437.41" y="601.60" type="car"/>
        <vehicle id="north.2" x="598.36" y="600.02" type="car"/>
        <vehicle id="north.3" x="601.60" y="544.58" type="car"/>
        <vehicle id="north.4" x="601.60" y="452.40" type="car"/>
        <vehicle id="north.5" x="601.60" y="281.55" type="car"/>
        <vehicle id="north.6" x="601.60" y="249.83" type="car"/>
        <vehicle id="north.7" x="601.60" y="122.65" type="car"/>
        <vehicle id="south.0" x="379.63" y="-1.60" type="car"/>
        <vehicle id="south.1" x="358.59" y="-1.60" type="car"/>
        <vehicle id="south.2" x="336.85" y="-1.60" type="car"/>
        <vehicle id="south.3" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.4" x="198.40" y="14.81" type="car"/>
        <vehicle id="south.5" x="198.40" y="238.47" type="car"/>
        <vehicle id="south.6" x="198.40" y="360.57" type="car"/>
        <vehicle id="south.7" x="198.40" y="498.14" type="car"/>
        <vehicle id="west.0" x="-1.60" y="25.27" type="car"/>
        <vehicle id="west.1" x="-1.60" y="105.27" type="car"/>
        <vehicle id="west.2" x="-1.60" y="341.50" type="car"/>
        <vehicle id="west.3" x="207.78" y="401.60" type="car"/>
        <vehicle id="west.4" x="418.35" y="401.60" type="car"/>
        <vehicle id="west.5" x="766.17" y="201.60" type="car"/>
        <vehicle id="west.6" x="771.94" y="401.60" type="car"/>
        <vehicle id="west.7" x="950.46" y="401.60" type="car"/>
    </timestep>
    <timestep time="124.00">
        <vehicle id="bus.1" x="478.64" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="73.28" y="198.40" type="bus"/>
        <vehicle id="east.1" x="1001.60" y="441.28" type="car"/>
        <vehicle id="east.2" x="1001.60" y="284.48" type="car"/>
        <vehicle id="east.3" x="962.76" y="-1.60" type="car"/>
        <vehicle id="east.4" x="941.36" y="-1.60" type="car"/>
        <vehicle id="east.5" x="678.35" y="-1.60" type="car"/>
        <vehicle id="east.6" x="543.55" y="-1.60" type="car"/>
        <vehicle id="east.7" x="308.12" y="-1.60" type="car"/>
        <vehicle id="east.8" x="156.50" y="-1.60" type="car"/>
        <vehicle id="north.0" x="371.72" y="601.60" type="car"/>
        <vehicle id="north.1" x="391.76" y="601.60" type="car"/>
        <vehicle id="north.2" x="559.34" y="601.60" type="car"/>
        <vehicle id="north.3" x="601.60" y="588.99" type="car"/>
        <vehicle id="north.4" x="601.60" y="504.23" type="car"/>
        <vehicle id="north.5" x="601.60" y="325.55" type="car"/>
        <vehicle id="north.6" x="601.60" y="302.07" type="car"/>
        <vehicle id="north.7" x="601.60" y="184.79" type="car"/>
        <vehicle id="north.8" x="601.60" y="42.90" type="car"/>
        <vehicle id="south.0" x="422.69" y="-1.60" type="car"/>
        <vehicle id="south.1" x="401.87" y="-1.60" type="car"/>
        <vehicle id="south.2" x="381.99" y="-1.60" type="car"/>
        <vehicle id="south.3" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.4" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.5" x="198.40" y="190.46" type="car"/>
        <vehicle id="south.6" x="198.40" y="311.64" type="car"/>
        <vehicle id="south.7" x="198.40" y="437.26" type="car"/>
        <vehicle id="west.1" x="-1.60" y="46.56" type="car"/>
        <vehicle id="west.2" x="-1.60" y="283.94" type="car"/>
        <vehicle id="west.3" x="170.99" y="401.60" type="car"/>
        <vehicle id="west.4" x="396.03" y="401.60" type="car"/>
        <vehicle id="west.5" x="713.88" y="201.60" type="car"/>
        <vehicle id="west.6" x="723.15" y="401.60" type="car"/>
        <vehicle id="west.7" x="899.01" y="401.60" type="car"/>
    </timestep>
    <timestep time="128.00">
        <vehicle id="bus.1" x="532.37" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="128.18" y="198.40" type="bus"/>
        <vehicle id="east.1" x="1001.60" y="494.54" type="car"/>
        <vehicle id="east.2" x="1001.60" y="338.50" type="car"/>
        <vehicle id="east.3" x="1000.49" y="-0.25" type="car"/>
        <vehicle id="east.4" x="985.63" y="-1.60" type="car"/>
        <vehicle id="east.5" x="727.70" y="-1.60" type="car"/>
        <vehicle id="east.6" x="596.26" y="-1.60" type="car"/>
        <vehicle id="east.7" x="355.01" y="-1.60" type="car"/>
        <vehicle id="east.8" x="205.95" y="-1.60" type="car"/>
        <vehicle id="east.9" x="21.91" y="-1.60" type="car"/>
        <vehicle id="north.0" x="325.72" y="601.60" type="car"/>
        <vehicle id="north.1" x="347.49" y="601.60" type="car"/>
        <vehicle id="north.2" x="512.33" y="601.60" type="car"/>
        <vehicle id="north.3" x="582.55" y="601.60" type="car"/>
        <vehicle id="north.4" x="601.60" y="555.37" type="car"/>
        <vehicle id="north.5" x="601.60" y="368.86" type="car"/>
        <vehicle id="north.6" x="601.60" y="348.38" type="car"/>
        <vehicle id="north.7" x="601.60" y="247.41" type="car"/>
        <vehicle id="north.8" x="601.60" y="105.53" type="car"/>
        <vehicle id="south.0" x="465.99" y="-1.60" type="car"/>
        <vehicle id="south.1" x="445.36" y="-1.60" type="car"/>
        <vehicle id="south.2" x="425.42" y="-1.60" type="car"/>
        <vehicle id="south.3" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.4" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.5" x="198.40" y="143.38" type="car"/>
        <vehicle id="south.6" x="198.40" y="262.31" type="car"/>
        <vehicle id="south.7" x="198.40" y="375.24" type="car"/>
        <vehicle id="south.8" x="198.40" y="561.05" type="car"/>
        <vehicle id="west.2" x="-1.60" y="228.83" type="car"/>
        <vehicle id="west.3" x="113.07" y="401.60" type="car"/>
        <vehicle id="west.4" x="350.90" y="401.60" type="car"/>
        <vehicle id="west.5" x="660.51" y="201.60" type="car"/>
        <vehicle id="west.6" x="675.70" y="401.60" type="car"/>
        <vehicle id="west.7" x="846.40" y="401.60" type="car"/>
    </timestep>
    <timestep time="132.00">
        <vehicle id="bus.1" x="583.53" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="180.73" y="198.40" type="bus"/>
        <vehicle id="east.1" x="1001.60" y="548.12" type="car"/>
        <vehicle id="east.2" x="1001.60" y="392.52" type="car"/>
        <vehicle id="east.3" x="1001.60" y="32.61" type="car"/>
        <vehicle id="east.4" x="1001.60" y="6.40" type="car"/>
        <vehicle id="east.5" x="776.49" y="-1.60" type="car"/>
        <vehicle id="east.6" x="651.53" y="-1.60" type="car"/>
        <vehicle id="east.7" x="399.96" y="-1.60" type="car"/>
        <vehicle id="east.8" x="255.12" y="-1.60" type="car"/>
        <vehicle id="east.9" x="75.06" y="-1.60" type="car"/>
        <vehicle id="north.0" x="281.24" y="601.60" type="car"/>
        <vehicle id="north.1" x="301.40" y="601.60" type="car"/>
        <vehicle id="north.2" x="467.12" y="601.60" type="car"/>
        <vehicle id="north.3" x="535.96" y="601.60" type="car"/>
        <vehicle id="north.4" x="601.16" y="595.87" type="car"/>
        <vehicle id="north.5" x="601.60" y="412.10" type="car"/>
        <vehicle id="north.6" x="601.60" y="391.63" type="car"/>
        <vehicle id="north.7" x="601.60" y="309.74" type="car"/>
        <vehicle id="north.8" x="601.60" y="169.02" type="car"/>
        <vehicle id="south.0" x="509.77" y="-1.60" type="car"/>
        <vehicle id="south.1" x="489.56" y="-1.60" type="car"/>
        <vehicle id="south.2" x="468.78" y="-1.60" type="car"/>
        <vehicle id="south.3" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.4" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.5" x="198.40" y="95.91" type="car"/>
        <vehicle id="south.6" x="198.40" y="211.41" type="car"/>
        <vehicle id="south.7" x="198.40" y="313.10" type="car"/>
        <vehicle id="south.8" x="198.40" y="506.63" type="car"/>
        <vehicle id="west.2" x="-1.60" y="172.67" type="car"/>
        <vehicle id="west.3" x="56.35" y="401.60" type="car"/>
        <vehicle id="west.4" x="303.08" y="401.60" type="car"/>
        <vehicle id="west.5" x="613.13" y="201.60" type="car"/>
        <vehicle id="west.6" x="627.06" y="401.60" type="car"/>
        <vehicle id="west.7" x="808.37" y="401.60" type="car"/>
        <vehicle id="west.8" x="987.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="136.00">
        <vehicle id="bus.1" x="592.69" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="192.69" y="198.40" type="bus"/>
        <vehicle id="east.2" x="1001.60" y="446.97" type="car"/>
        <vehicle id="east.3" x="1001.60" y="80.02" type="car"/>
        <vehicle id="east.4" x="1001.60" y="46.88" type="car"/>
        <vehicle id="east.5" x="824.45" y="-1.60" type="car"/>
        <vehicle id="east.6" x="704.95" y="-1.60" type="car"/>
        <vehicle id="east.7" x="444.95" y="-1.60" type="car"/>
        <vehicle id="east.8" x="304.45" y="-1.60" type="car"/>
        <vehicle id="east.9" x="128.84" y="-1.60" type="car"/>
        <vehicle id="north.0" x="236.13" y="601.60" type="car"/>
        <vehicle id="north.1" x="256.40" y="601.60" type="car"/>
        <vehicle id="north.2" x="420.96" y="601.60" type="car"/>
        <vehicle id="north.3" x="487.43" y="601.60" type="car"/>
        <vehicle id="north.4" x="567.20" y="601.60" type="car"/>
        <vehicle id="north.5" x="601.60" y="453.50" type="car"/>
        <vehicle id="north.6" x="601.60" y="433.69" type="car"/>
        <vehicle id="north.7" x="601.60" y="372.66" type="car"/>
        <vehicle id="north.8" x="601.60" y="230.85" type="car"/>
        <vehicle id="south.0" x="553.78" y="-1.60" type="car"/>
        <vehicle id="south.1" x="532.49" y="-1.60" type="car"/>
        <vehicle id="south.2" x="512.74" y="-1.60" type="car"/>
        <vehicle id="south.3" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.4" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.5" x="198.40" y="48.98" type="car"/>
        <vehicle id="south.6" x="198.40" y="161.51" type="car"/>
        <vehicle id="south.7" x="198.40" y="251.91" type="car"/>
        <vehicle id="south.8" x="198.40" y="453.07" type="car"/>
        <vehicle id="west.2" x="-1.60" y="117.07" type="car"/>
        <vehicle id="west.3" x="9.80" y="401.60" type="car"/>
        <vehicle id="west.4" x="254.23" y="401.60" type="car"/>
        <vehicle id="west.5" x="602.58" y="201.60" type="car"/>
        <vehicle id="west.6" x="591.87" y="401.60" type="car"/>
        <vehicle id="west.7" x="798.40" y="379.01" type="car"/>
        <vehicle id="west.8" x="948.34" y="401.60" type="car"/>
    </timestep>
    <timestep time="140.00">
        <vehicle id="bus.1" x="592.70" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="192.70" y="198.40" type="bus"/>
        <vehicle id="east.10" x="8.30" y="-1.60" type="car"/>
        <vehicle id="east.2" x="1001.60" y="501.42" type="car"/>
        <vehicle id="east.3" x="1001.60" y="127.83" type="car"/>
        <vehicle id="east.4" x="1001.60" y="101.41" type="car"/>
        <vehicle id="east.5" x="874.15" y="-1.60" type="car"/>
        <vehicle id="east.6" x="758.64" y="-1.60" type="car"/>
        <vehicle id="east.7" x="489.76" y="-1.60" type="car"/>
        <vehicle id="east.8" x="352.80" y="-1.60" type="car"/>
        <vehicle id="east.9" x="183.28" y="-1.60" type="car"/>
        <vehicle id="north.0" x="191.80" y="601.60" type="car"/>
        <vehicle id="north.1" x="212.50" y="601.60" type="car"/>
        <vehicle id="north.2" x="374.57" y="601.60" type="car"/>
        <vehicle id="north.3" x="437.91" y="601.60" type="car"/>
        <vehicle id="north.4" x="516.30" y="601.60" type="car"/>
        <vehicle id="north.5" x="601.60" y="496.24" type="car"/>
        <vehicle id="north.6" x="601.60" y="475.56" type="car"/>
        <vehicle id="north.7" x="601.60" y="436.09" type="car"/>
        <vehicle id="north.8" x="601.60" y="292.60" type="car"/>
        <vehicle id="south.0" x="597.28" y="-1.60" type="car"/>
        <vehicle id="south.1" x="577.45" y="-1.60" type="car"/>
        <vehicle id="south.2" x="555.97" y="-1.60" type="car"/>
        <vehicle id="south.3" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.4" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.5" x="198.40" y="22.34" type="car"/>
        <vehicle id="south.6" x="198.40" y="110.78" type="car"/>
        <vehicle id="south.7" x="198.40" y="190.71" type="car"/>
        <vehicle id="south.8" x="198.40" y="398.77" type="car"/>
        <vehicle id="south.9" x="198.40" y="556.12" type="car"/>
        <vehicle id="west.2" x="-1.60" y="61.14" type="car"/>
        <vehicle id="west.3" x="-1.60" y="374.59" type="car"/>
        <vehicle id="west.4" x="210.36" y="401.60" type="car"/>
        <vehicle id="west.5" x="566.81" y="201.60" type="car"/>
        <vehicle id="west.6" x="543.06" y="401.60" type="car"/>
        <vehicle id="west.7" x="798.40" y="327.83" type="car"/>
        <vehicle id="west.8" x="897.13" y="401.60" type="car"/>
    </timestep>
    <timestep time="144.00">
        <vehicle id="bus.1" x="592.70" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="201.95" y="198.40" type="bus"/>
        <vehicle id="east.10" x="67.26" y="-1.60" type="car"/>
        <vehicle id="east.2" x="1001.60" y="556.40" type="car"/>
        <vehicle id="east.3" x="1001.60" y="173.84" type="car"/>
        <vehicle id="east.4" x="1001.60" y="150.44" type="car"/>
        <vehicle id="east.5" x="925.24" y="-1.60" type="car"/>
        <vehicle id="east.6" x="812.02" y="-1.60" type="car"/>
        <vehicle id="east.7" x="536.85" y="-1.60" type="car"/>
        <vehicle id="east.8" x="401.89" y="-1.60" type="car"/>
        <vehicle id="east.9" x="235.62" y="-1.60" type="car"/>
        <vehicle id="north.0" x="145.86" y="601.60" type="car"/>
        <vehicle id="north.1" x="167.22" y="601.60" type="car"/>
        <vehicle id="north.2" x="328.73" y="601.60" type="car"/>
        <vehicle id="north.3" x="389.11" y="601.60" type="car"/>
        <vehicle id="north.4" x="465.68" y="601.60" type="car"/>
        <vehicle id="north.5" x="601.60" y="539.85" type="car"/>
        <vehicle id="north.6" x="601.60" y="520.40" type="car"/>
        <vehicle id="north.7" x="601.60" y="494.84" type="car"/>
        <vehicle id="north.8" x="601.60" y="355.20" type="car"/>
        <vehicle id="south.0" x="640.51" y="-1.60" type="car"/>
        <vehicle id="south.1" x="619.57" y="-1.60" type="car"/>
        <vehicle id="south.2" x="600.30" y="-1.60" type="car"/>
        <vehicle id="south.3" x="198.61" y="5.70" type="car"/>
        <vehicle id="south.4" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.5" x="198.40" y="22.30" type="car"/>
        <vehicle id="south.6" x="198.40" y="60.05" type="car"/>
        <vehicle id="south.7" x="198.40" y="129.59" type="car"/>
        <vehicle id="south.8" x="198.40" y="345.70" type="car"/>
        <vehicle id="south.9" x="198.40" y="493.19" type="car"/>
        <vehicle id="west.2" x="-1.60" y="7.39" type="car"/>
        <vehicle id="west.3" x="-1.60" y="316.78" type="car"/>
        <vehicle id="west.4" x="167.07" y="401.60" type="car"/>
        <vehicle id="west.5" x="514.07" y="201.60" type="car"/>
        <vehicle id="west.6" x="495.72" y="401.60" type="car"/>
        <vehicle id="west.7" x="798.40" y="273.11" type="car"/>
        <vehicle id="west.8" x="845.04" y="401.60" type="car"/>
    </timestep>
    <timestep time="148.00">
        <vehicle id="bus.1" x="593.64" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="224.70" y="198.40" type="bus"/>
        <vehicle id="east.10" x="125.70" y="-1.60" type="car"/>
        <vehicle id="east.3" x="1001.60" y="219.61" type="car"/>
        <vehicle id="east.4" x="1001.60" y="197.43" type="car"/>
        <vehicle id="east.5" x="975.61" y="-1.60" type="car"/>
        <vehicle id="east.6" x="867.26" y="-1.60" type="car"/>
        <vehicle id="east.7" x="582.81" y="-1.60" type="car"/>
        <vehicle id="east.8" x="451.25" y="-1.60" type="car"/>
        <vehicle id="east.9" x="288.71" y="-1.60" type="car"/>
        <vehicle id="north.0" x="100.63" y="601.60" type="car"/>
        <vehicle id="north.1" x="120.66" y="601.60" type="car"/>
        <vehicle id="north.2" x="282.62" y="601.60" type="car"/>
        <vehicle id="north.3" x="339.97" y="601.60" type="car"/>
        <vehicle id="north.4" x="414.20" y="601.60" type="car"/>
        <vehicle id="north.5" x="601.60" y="583.08" type="car"/>
        <vehicle id="north.6" x="601.60" y="563.49" type="car"/>
        <vehicle id="north.7" x="601.60" y="542.26" type="car"/>
        <vehicle id="north.8" x="601.60" y="418.36" type="car"/>
        <vehicle id="south.0" x="683.96" y="-1.60" type="car"/>
        <vehicle id="south.1" x="663.06" y="-1.60" type="car"/>
        <vehicle id="south.2" x="643.67" y="-1.60" type="car"/>
        <vehicle id="south.3" x="218.57" y="-1.60" type="car"/>
        <vehicle id="south.4" x="202.08" y="-0.29" type="car"/>
        <vehicle id="south.5" x="198.40" y="14.88" type="car"/>
        <vehicle id="south.6" x="198.40" y="28.11" type="car"/>
        <vehicle id="south.7" x="198.40" y="67.86" type="car"/>
        <vehicle id="south.8" x="198.40" y="291.33" type="car"/>
        <vehicle id="south.9" x="198.40" y="431.44" type="car"/>
        <vehicle id="west.3" x="-1.60" y="259.48" type="car"/>
        <vehicle id="west.4" x="118.47" y="401.60" type="car"/>
        <vehicle id="west.5" x="460.08" y="201.60" type="car"/>
        <vehicle id="west.6" x="448.67" y="401.60" type="car"/>
        <vehicle id="west.7" x="798.40" y="219.82" type="car"/>
        <vehicle id="west.8" x="803.90" y="401.13" type="car"/>
        <vehicle id="west.9" x="987.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="152.00">
        <vehicle id="bus.1" x="605.49" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="260.58" y="198.40" type="bus"/>
        <vehicle id="east.10" x="183.84" y="-1.60" type="car"/>
        <vehicle id="east.3" x="1001.60" y="267.09" type="car"/>
        <vehicle id="east.4" x="1001.60" y="245.50" type="car"/>
        <vehicle id="east.5" x="1001.60" y="5.48" type="car"/>
        <vehicle id="east.6" x="920.36" y="-1.60" type="car"/>
        <vehicle id="east.7" x="628.08" y="-1.60" type="car"/>
        <vehicle id="east.8" x="500.20" y="-1.60" type="car"/>
        <vehicle id="east.9" x="341.65" y="-1.60" type="car"/>
        <vehicle id="north.0" x="55.20" y="601.60" type="car"/>
        <vehicle id="north.1" x="75.89" y="601.60" type="car"/>
        <vehicle id="north.2" x="237.48" y="601.60" type="car"/>
        <vehicle id="north.3" x="290.90" y="601.60" type="car"/>
        <vehicle id="north.4" x="363.29" y="601.60" type="car"/>
        <vehicle id="north.5" x="592.12" y="601.60" type="car"/>
        <vehicle id="north.6" x="601.60" y="591.82" type="car"/>
        <vehicle id="north.7" x="601.60" y="577.47" type="car"/>
        <vehicle id="north.8" x="601.60" y="480.10" type="car"/>
        <vehicle id="south.0" x="728.44" y="-1.60" type="car"/>
        <vehicle id="south.1" x="707.87" y="-1.60" type="car"/>
        <vehicle id="south.2" x="687.59" y="-1.60" type="car"/>
        <vehicle id="south.3" x="268.74" y="-1.60" type="car"/>
        <vehicle id="south.4" x="245.85" y="-1.60" type="car"/>
        <vehicle id="south.5" x="198.40" y="7.32" type="car"/>
        <vehicle id="south.6" x="198.40" y="15.34" type="car"/>
        <vehicle id="south.7" x="198.40" y="26.15" type="car"/>
        <vehicle id="south.8" x="198.40" y="236.73" type="car"/>
        <vehicle id="south.9" x="198.40" y="368.66" type="car"/>
        <vehicle id="west.3" x="-1.60" y="200.94" type="car"/>
        <vehicle id="west.4" x="69.65" y="401.60" type="car"/>
        <vehicle id="west.5" x="412.88" y="201.60" type="car"/>
        <vehicle id="west.6" x="409.32" y="401.60" type="car"/>
        <vehicle id="west.7" x="785.01" y="201.60" type="car"/>
        <vehicle id="west.8" x="798.40" y="369.35" type="car"/>
        <vehicle id="west.9" x="939.47" y="401.60" type="car"/>
    </timestep>
    <timestep time="156.00">
        <vehicle id="bus.1" x="629.60" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="310.85" y="198.40" type="bus"/>
        <vehicle id="east.10" x="242.24" y="-1.60" type="car"/>
        <vehicle id="east.11" x="36.15" y="-1.60" type="car"/>
        <vehicle id="east.3" x="1001.60" y="313.54" type="car"/>
        <vehicle id="east.4" x="1001.60" y="292.03" type="car"/>
        <vehicle id="east.5" x="1001.60" y="45.00" type="car"/>
        <vehicle id="east.6" x="974.80" y="-1.60" type="car"/>
        <vehicle id="east.7" x="673.23" y="-1.60" type="car"/>
        <vehicle id="east.8" x="550.23" y="-1.60" type="car"/>
        <vehicle id="east.9" x="394.82" y="-1.60" type="car"/>
        <vehicle id="north.0" x="10.09" y="601.60" type="car"/>
        <vehicle id="north.1" x="31.37" y="601.60" type="car"/>
        <vehicle id="north.2" x="191.53" y="601.60" type="car"/>
        <vehicle id="north.3" x="241.02" y="601.60" type="car"/>
        <vehicle id="north.4" x="312.08" y="601.60" type="car"/>
        <vehicle id="north.5" x="552.85" y="601.60" type="car"/>
        <vehicle id="north.6" x="574.42" y="601.60" type="car"/>
        <vehicle id="north.7" x="594.13" y="601.41" type="car"/>
        <vehicle id="north.8" x="601.60" y="542.87" type="car"/>
        <vehicle id="south.0" x="772.22" y="-1.60" type="car"/>
        <vehicle id="south.1" x="752.04" y="-1.60" type="car"/>
        <vehicle id="south.2" x="730.99" y="-1.60" type="car"/>
        <vehicle id="south.3" x="321.26" y="-1.60" type="car"/>
        <vehicle id="south.4" x="297.48" y="-1.60" type="car"/>
        <vehicle id="south.5" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.6" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.7" x="198.40" y="22.31" type="car"/>
        <vehicle id="south.8" x="198.40" y="182.63" type="car"/>
        <vehicle id="south.9" x="198.40" y="304.91" type="car"/>
        <vehicle id="west.3" x="-1.60" y="143.20" type="car"/>
        <vehicle id="west.4" x="21.83" y="401.60" type="car"/>
        <vehicle id="west.5" x="384.02" y="201.60" type="car"/>
        <vehicle id="west.6" x="368.08" y="401.60" type="car"/>
        <vehicle id="west.7" x="740.40" y="201.60" type="car"/>
        <vehicle id="west.8" x="798.40" y="317.74" type="car"/>
        <vehicle id="west.9" x="893.14" y="401.60" type="car"/>
    </timestep>
    <timestep time="160.00">
        <vehicle id="bus.1" x="666.91" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="365.25" y="198.40" type="bus"/>
        <vehicle id="east.10" x="299.82" y="-1.60" type="car"/>
        <vehicle id="east.11" x="90.75" y="-1.60" type="car"/>
        <vehicle id="east.3" x="1001.60" y="359.07" type="car"/>
        <vehicle id="east.4" x="1001.60" y="336.78" type="car"/>
        <vehicle id="east.5" x="1001.60" y="95.69" type="car"/>
        <vehicle id="east.6" x="1001.60" y="5.22" type="car"/>
        <vehicle id="east.7" x="719.46" y="-1.60" type="car"/>
        <vehicle id="east.8" x="599.37" y="-1.60" type="car"/>
        <vehicle id="east.9" x="447.66" y="-1.60" type="car"/>
        <vehicle id="north.2" x="145.74" y="601.60" type="car"/>
        <vehicle id="north.3" x="192.03" y="601.60" type="car"/>
        <vehicle id="north.4" x="260.93" y="601.60" type="car"/>
        <vehicle id="north.5" x="510.28" y="601.60" type="car"/>
        <vehicle id="north.6" x="529.97" y="601.60" type="car"/>
        <vehicle id="north.7" x="551.03" y="601.60" type="car"/>
        <vehicle id="north.8" x="601.60" y="590.57" type="car"/>
        <vehicle id="south.0" x="815.76" y="-1.60" type="car"/>
        <vehicle id="south.1" x="796.06" y="-1.60" type="car"/>
        <vehicle id="south.2" x="776.20" y="-1.60" type="car"/>
        <vehicle id="south.3" x="374.41" y="-1.60" type="car"/>
        <vehicle id="south.4" x="351.57" y="-1.60" type="car"/>
        <vehicle id="south.5" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.6" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.7" x="198.40" y="22.30" type="car"/>
        <vehicle id="south.8" x="198.40" y="127.77" type="car"/>
        <vehicle id="south.9" x="198.40" y="241.90" type="car"/>
        <vehicle id="west.3" x="-1.60" y="85.58" type="car"/>
        <vehicle id="west.4" x="-1.55" y="393.17" type="car"/>
        <vehicle id="west.5" x="332.49" y="201.60" type="car"/>
        <vehicle id="west.6" x="319.88" y="401.60" type="car"/>
        <vehicle id="west.7" x="687.01" y="201.60" type="car"/>
        <vehicle id="west.8" x="798.40" y="265.70" type="car"/>
        <vehicle id="west.9" x="846.08" y="401.60" type="car"/>
    </timestep>
    <timestep time="164.00">
        <vehicle id="bus.1" x="718.30" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="396.88" y="199.09" type="bus"/>
        <vehicle id="east.10" x="358.63" y="-1.60" type="car"/>
        <vehicle id="east.11" x="145.62" y="-1.60" type="car"/>
        <vehicle id="east.3" x="1001.60" y="406.03" type="car"/>
        <vehicle id="east.4" x="1001.60" y="383.20" type="car"/>
        <vehicle id="east.5" x="1001.60" y="145.42" type="car"/>
        <vehicle id="east.6" x="1001.60" y="47.49" type="car"/>
        <vehicle id="east.7" x="763.32" y="-1.60" type="car"/>
        <vehicle id="east.8" x="647.32" y="-1.60" type="car"/>
        <vehicle id="east.9" x="500.53" y="-1.60" type="car"/>
        <vehicle id="north.2" x="99.46" y="601.60" type="car"/>
        <vehicle id="north.3" x="142.57" y="601.60" type="car"/>
        <vehicle id="north.4" x="209.13" y="601.60" type="car"/>
        <vehicle id="north.5" x="466.95" y="601.60" type="car"/>
        <vehicle id="north.6" x="487.19" y="601.60" type="car"/>
        <vehicle id="north.7" x="507.76" y="601.60" type="car"/>
        <vehicle id="north.8" x="568.70" y="601.60" type="car"/>
        <vehicle id="south.0" x="858.61" y="-1.60" type="car"/>
        <vehicle id="south.1" x="838.58" y="-1.60" type="car"/>
        <vehicle id="south.2" x="817.51" y="-1.60" type="car"/>
        <vehicle id="south.3" x="427.38" y="-1.60" type="car"/>
        <vehicle id="south.4" x="404.69" y="-1.60" type="car"/>
        <vehicle id="south.5" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.6" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.7" x="198.40" y="22.30" type="car"/>
        <vehicle id="south.8" x="198.40" y="72.34" type="car"/>
        <vehicle id="south.9" x="198.40" y="179.43" type="car"/>
        <vehicle id="west.3" x="-1.60" y="27.58" type="car"/>
        <vehicle id="west.4" x="-1.60" y="354.07" type="car"/>
        <vehicle id="west.5" x="277.37" y="201.60" type="car"/>
        <vehicle id="west.6" x="271.19" y="401.60" type="car"/>
        <vehicle id="west.7" x="634.29" y="201.60" type="car"/>
        <vehicle id="west.8" x="798.40" y="215.37" type="car"/>
        <vehicle id="west.9" x="808.81" y="401.60" type="car"/>
    </timestep>
    <timestep time="168.00">
        <vehicle id="bus.1" x="773.09" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="401.60" y="228.05" type="bus"/>
        <vehicle id="east.10" x="417.34" y="-1.60" type="car"/>
        <vehicle id="east.11" x="199.92" y="-1.60" type="car"/>
        <vehicle id="east.3" x="1001.60" y="452.43" type="car"/>
        <vehicle id="east.4" x="1001.60" y="431.36" type="car"/>
        <vehicle id="east.5" x="1001.60" y="194.47" type="car"/>
        <vehicle id="east.6" x="1001.60" y="102.42" type="car"/>
        <vehicle id="east.7" x="808.95" y="-1.60" type="car"/>
        <vehicle id="east.8" x="696.62" y="-1.60" type="car"/>
        <vehicle id="east.9" x="552.17" y="-1.60" type="car"/>
        <vehicle id="north.2" x="52.33" y="601.60" type="car"/>
        <vehicle id="north.3" x="92.03" y="601.60" type="car"/>
        <vehicle id="north.4" x="158.65" y="601.60" type="car"/>
        <vehicle id="north.5" x="423.31" y="601.60" type="car"/>
        <vehicle id="north.6" x="444.04" y="601.60" type="car"/>
        <vehicle id="north.7" x="464.92" y="601.60" type="car"/>
        <vehicle id="north.8" x="506.36" y="601.60" type="car"/>
        <vehicle id="south.0" x="901.05" y="-1.60" type="car"/>
        <vehicle id="south.1" x="881.46" y="-1.60" type="car"/>
        <vehicle id="south.2" x="860.74" y="-1.60" type="car"/>
        <vehicle id="south.3" x="477.77" y="-1.60" type="car"/>
        <vehicle id="south.4" x="455.68" y="-1.60" type="car"/>
        <vehicle id="south.5" x="198.40" y="7.30" type="car"/>
        <vehicle id="south.6" x="198.40" y="14.80" type="car"/>
        <vehicle id="south.7" x="198.40" y="22.30" type="car"/>
        <vehicle id="south.8" x="198.40" y="30.80" type="car"/>
        <vehicle id="south.9" x="198.40" y="115.43" type="car"/>
        <vehicle id="west.4" x="-1.60" y="304.45" type="car"/>
        <vehicle id="west.5" x="223.35" y="201.60" type="car"/>
        <vehicle id="west.6" x="223.80" y="401.60" type="car"/>
        <vehicle id="west.7" x="600.69" y="201.60" type="car"/>
        <vehicle id="west.8" x="782.13" y="201.60" type="car"/>
        <vehicle id="west.9" x="767.55" y="401.60" type="car"/>
    </timestep>
    <timestep time="172.00">
        <vehicle id="bus.1" x="805.64" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="401.60" y="273.08" type="bus"/>
        <vehicle id="east.10" x="475.02" y="-1.60" type="car"/>
        <vehicle id="east.11" x="255.65" y="-1.60" type="car"/>
        <vehicle id="east.3" x="1001.60" y="498.89" type="car"/>
        <vehicle id="east.4" x="1001.60" y="477.36" type="car"/>
        <vehicle id="east.5" x="1001.60" y="244.16" type="car"/>
        <vehicle id="east.6" x="1001.60" y="155.65" type="car"/>
        <vehicle id="east.7" x="854.46" y="-1.60" type="car"/>
        <vehicle id="east.8" x="746.11" y="-1.60" type="car"/>
        <vehicle id="east.9" x="604.41" y="-1.60" type="car"/>
        <vehicle id="north.2" x="6.61" y="601.60" type="car"/>
        <vehicle id="north.3" x="42.53" y="601.60" type="car"/>
        <vehicle id="north.4" x="106.96" y="601.60" type="car"/>
        <vehicle id="north.5" x="380.50" y="601.60" type="car"/>
        <vehicle id="north.6" x="399.50" y="601.60" type="car"/>
        <vehicle id="north.7" x="420.49" y="601.60" type="car"/>
        <vehicle id="north.8" x="445.77" y="601.60" type="car"/>
        <vehicle id="south.0" x="943.66" y="-1.60" type="car"/>
        <vehicle id="south.1" x="924.21" y="-1.60" type="car"/>
        <vehicle id="south.2" x="905.08" y="-1.60" type="car"/>
        <vehicle id="south.3" x="529.79" y="-1.60" type="car"/>
        <vehicle id="south.4" x="507.87" y="-1.60" type="car"/>
        <vehicle id="south.5" x="205.93" y="-1.42" type="car"/>
        <vehicle id="south.6" x="198.40" y="9.09" type="car"/>
        <vehicle id="south.7" x="198.40" y="21.11" type="car"/>
        <vehicle id="south.8" x="198.40" y="29.80" type="car"/>
        <vehicle id="south.9" x="198.40" y="54.72" type="car"/>
        <vehicle id="west.4" x="-1.60" y="256.19" type="car"/>
        <vehicle id="west.5" x="192.65" y="201.60" type="car"/>
        <vehicle id="west.6" x="192.97" y="401.60" type="car"/>
        <vehicle id="west.7" x="555.94" y="201.60" type="car"/>
        <vehicle id="west.8" x="733.63" y="201.60" type="car"/>
        <vehicle id="west.9" x="721.18" y="401.60" type="car"/>
    </timestep>
    <timestep time="176.00">
        <vehicle id="bus.1" x="847.73" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="401.60" y="326.79" type="bus"/>
        <vehicle id="east.10" x="532.43" y="-1.60" type="car"/>
        <vehicle id="east.11" x="310.76" y="-1.60" type="car"/>
        <vehicle id="east.3" x="1001.60" y="545.36" type="car"/>
        <vehicle id="east.4" x="1001.60" y="524.82" type="car"/>
        <vehicle id="east.5" x="1001.60" y="293.96" type="car"/>
        <vehicle id="east.6" x="1001.60" y="210.18" type="car"/>
        <vehicle id="east.7" x="900.53" y="-1.60" type="car"/>
        <vehicle id="east.8" x="794.69" y="-1.60" type="car"/>
        <vehicle id="east.9" x="657.08" y="-1.60" type="car"/>
        <vehicle id="north.4" x="56.12" y="601.60" type="car"/>
        <vehicle id="north.5" x="336.11" y="601.60" type="car"/>
        <vehicle id="north.6" x="357.00" y="601.60" type="car"/>
        <vehicle id="north.7" x="378.33" y="601.60" type="car"/>
        <vehicle id="north.8" x="401.30" y="601.60" type="car"/>
        <vehicle id="south.0" x="988.19" y="-1.60" type="car"/>
        <vehicle id="south.1" x="968.34" y="-1.60" type="car"/>
        <vehicle id="south.2" x="948.09" y="-1.60" type="car"/>
        <vehicle id="south.3" x="582.41" y="-1.60" type="car"/>
        <vehicle id="south.4" x="559.94" y="-1.60" type="car"/>
        <vehicle id="south.5" x="242.16" y="-1.60" type="car"/>
        <vehicle id="south.6" x="219.69" y="-1.60" type="car"/>
        <vehicle id="south.7" x="198.95" y="3.38" type="car"/>
        <vehicle id="south.8" x="198.40" y="18.55" type="car"/>
        <vehicle id="south.9" x="198.40" y="31.38" type="car"/>
        <vehicle id="west.4" x="-1.60" y="207.43" type="car"/>
        <vehicle id="west.5" x="142.27" y="201.60" type="car"/>
        <vehicle id="west.6" x="144.88" y="401.60" type="car"/>
        <vehicle id="west.7" x="503.53" y="201.60" type="car"/>
        <vehicle id="west.8" x="684.02" y="201.60" type="car"/>
        <vehicle id="west.9" x="674.01" y="401.60" type="car"/>
    </timestep>
    <timestep time="180.00">
        <vehicle id="bus.1" x="901.18" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="401.60" y="380.74" type="bus"/>
        <vehicle id="bus.3" x="19.30" y="198.40" type="bus"/>
        <vehicle id="east.10" x="588.45" y="-1.60" type="car"/>
        <vehicle id="east.11" x="365.54" y="-1.60" type="car"/>
        <vehicle id="east.3" x="1001.60" y="592.56" type="car"/>
        <vehicle id="east.4" x="1001.60" y="570.62" type="car"/>
        <vehicle id="east.5" x="1001.60" y="343.92" type="car"/>
        <vehicle id="east.6" x="1001.60" y="263.92" type="car"/>
        <vehicle id="east.7" x="947.04" y="-1.60" type="car"/>
        <vehicle id="east.8" x="844.52" y="-1.60" type="car"/>
        <vehicle id="east.9" x="709.95" y="-1.60" type="car"/>
        <vehicle id="north.4" x="3.83" y="601.60" type="car"/>
        <vehicle id="north.5" x="293.06" y="601.60" type="car"/>
        <vehicle id="north.6" x="313.56" y="601.60" type="car"/>
        <vehicle id="north.7" x="334.75" y="601.60" type="car"/>
        <vehicle id="north.8" x="354.69" y="601.60" type="car"/>
        <vehicle id="south.2" x="994.62" y="-1.60" type="car"/>
        <vehicle id="south.3" x="634.68" y="-1.60" type="car"/>
        <vehicle id="south.4" x="612.62" y="-1.60" type="car"/>
        <vehicle id="south.5" x="288.86" y="-1.60" type="car"/>
        <vehicle id="south.6" x="266.88" y="-1.60" type="car"/>
        <vehicle id="south.7" x="236.51" y="-1.60" type="car"/>
        <vehicle id="south.8" x="206.12" y="-1.45" type="car"/>
        <vehicle id="south.9" x="198.40" y="10.35" type="car"/>
        <vehicle id="west.4" x="-1.60" y="159.45" type="car"/>
        <vehicle id="west.5" x="89.26" y="201.60" type="car"/>
        <vehicle id="west.6" x="96.37" y="401.60" type="car"/>
        <vehicle id="west.7" x="449.16" y="201.60" type="car"/>
        <vehicle id="west.8" x="633.63" y="201.60" type="car"/>
        <vehicle id="west.9" x="626.57" y="401.60" type="car"/>
    </timestep>
    <timestep time="184.00">
        <vehicle id="bus.1" x="955.63" y="398.40" type="bus"/>
        <vehicle id="bus.2" x="416.34" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="73.33" y="198.40" type="bus"/>
        <vehicle id="east.10" x="642.54" y="-1.60" type="car"/>
        <vehicle id="east.11" x="419.39" y="-1.60" type="car"/>
        <vehicle id="east.5" x="1001.60" y="394.05" type="car"/>
        <vehicle id="east.6" x="1001.60" y="317.36" type="car"/>
        <vehicle id="east.7" x="991.42" y="-1.60" type="car"/>
        <vehicle id="east.8" x="894.14" y="-1.60" type="car"/>
        <vehicle id="east.9" x="762.13" y="-1.60" type="car"/>
        <vehicle id="north.5" x="248.40" y="601.60" type="car"/>
        <vehicle id="north.6" x="268.55" y="601.60" type="car"/>
        <vehicle id="north.7" x="289.74" y="601.60" type="car"/>
        <vehicle id="north.8" x="310.48" y="601.60" type="car"/>
        <vehicle id="south.3" x="687.92" y="-1.60" type="car"/>
        <vehicle id="south.4" x="665.77" y="-1.60" type="car"/>
        <vehicle id="south.5" x="336.72" y="-1.60" type="car"/>
        <vehicle id="south.6" x="316.31" y="-1.60" type="car"/>
        <vehicle id="south.7" x="292.46" y="-1.60" type="car"/>
        <vehicle id="south.8" x="248.16" y="-1.60" type="car"/>
        <vehicle id="south.9" x="224.01" y="-1.60" type="car"/>
        <vehicle id="west.4" x="-1.60" y="109.62" type="car"/>
        <vehicle id="west.5" x="35.81" y="201.60" type="car"/>
        <vehicle id="west.6" x="49.30" y="401.60" type="car"/>
        <vehicle id="west.7" x="408.31" y="201.60" type="car"/>
        <vehicle id="west.8" x="601.31" y="201.60" type="car"/>
        <vehicle id="west.9" x="591.90" y="401.60" type="car"/>
    </timestep>
    <timestep time="188.00">
        <vehicle id="bus.2" x="454.02" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="128.35" y="198.40" type="bus"/>
        <vehicle id="east.10" x="695.64" y="-1.60" type="car"/>
        <vehicle id="east.11" x="473.85" y="-1.60" type="car"/>
        <vehicle id="east.5" x="1001.60" y="443.73" type="car"/>
        <vehicle id="east.6" x="1001.60" y="370.25" type="car"/>
        <vehicle id="east.7" x="1001.60" y="11.86" type="car"/>
        <vehicle id="east.8" x="944.04" y="-1.60" type="car"/>
        <vehicle id="east.9" x="815.29" y="-1.60" type="car"/>
        <vehicle id="north.5" x="204.38" y="601.60" type="car"/>
        <vehicle id="north.6" x="225.33" y="601.60" type="car"/>
        <vehicle id="north.7" x="245.20" y="601.60" type="car"/>
        <vehicle id="north.8" x="266.95" y="601.60" type="car"/>
        <vehicle id="south.3" x="741.15" y="-1.60" type="car"/>
        <vehicle id="south.4" x="718.15" y="-1.60" type="car"/>
        <vehicle id="south.5" x="384.51" y="-1.60" type="car"/>
        <vehicle id="south.6" x="363.02" y="-1.60" type="car"/>
        <vehicle id="south.7" x="341.41" y="-1.60" type="car"/>
        <vehicle id="south.8" x="302.78" y="-1.60" type="car"/>
        <vehicle id="south.9" x="278.32" y="-1.60" type="car"/>
        <vehicle id="west.4" x="-1.60" y="59.33" type="car"/>
        <vehicle id="west.5" x="2.30" y="200.42" type="car"/>
        <vehicle id="west.6" x="9.19" y="401.60" type="car"/>
        <vehicle id="west.7" x="371.47" y="201.60" type="car"/>
        <vehicle id="west.8" x="558.93" y="201.60" type="car"/>
        <vehicle id="west.9" x="542.96" y="401.60" type="car"/>
    </timestep>
    <timestep time="192.00">
        <vehicle id="bus.2" x="505.92" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="181.48" y="198.40" type="bus"/>
        <vehicle id="east.10" x="748.93" y="-1.60" type="car"/>
        <vehicle id="east.11" x="528.75" y="-1.60" type="car"/>
        <vehicle id="east.5" x="1001.60" y="493.70" type="car"/>
        <vehicle id="east.6" x="1001.60" y="424.30" type="car"/>
        <vehicle id="east.7" x="1001.60" y="53.61" type="car"/>
        <vehicle id="east.8" x="990.75" y="-1.60" type="car"/>
        <vehicle id="east.9" x="868.51" y="-1.60" type="car"/>
        <vehicle id="north.5" x="161.14" y="601.60" type="car"/>
        <vehicle id="north.6" x="180.93" y="601.60" type="car"/>
        <vehicle id="north.7" x="202.03" y="601.60" type="car"/>
        <vehicle id="north.8" x="223.26" y="601.60" type="car"/>
        <vehicle id="south.3" x="794.14" y="-1.60" type="car"/>
        <vehicle id="south.4" x="771.09" y="-1.60" type="car"/>
        <vehicle id="south.5" x="431.80" y="-1.60" type="car"/>
        <vehicle id="south.6" x="409.24" y="-1.60" type="car"/>
        <vehicle id="south.7" x="388.21" y="-1.60" type="car"/>
        <vehicle id="south.8" x="357.65" y="-1.60" type="car"/>
        <vehicle id="south.9" x="333.04" y="-1.60" type="car"/>
        <vehicle id="west.4" x="-1.60" y="10.32" type="car"/>
        <vehicle id="west.5" x="-1.60" y="167.22" type="car"/>
        <vehicle id="west.6" x="-1.60" y="378.79" type="car"/>
        <vehicle id="west.7" x="319.00" y="201.60" type="car"/>
        <vehicle id="west.8" x="509.02" y="201.60" type="car"/>
        <vehicle id="west.9" x="495.72" y="401.60" type="car"/>
    </timestep>
    <timestep time="196.00">
        <vehicle id="bus.2" x="559.98" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="217.61" y="198.40" type="bus"/>
        <vehicle id="east.10" x="800.88" y="-1.60" type="car"/>
        <vehicle id="east.11" x="582.61" y="-1.60" type="car"/>
        <vehicle id="east.5" x="1001.60" y="543.30" type="car"/>
        <vehicle id="east.6" x="1001.60" y="477.52" type="car"/>
        <vehicle id="east.7" x="1001.60" y="100.49" type="car"/>
        <vehicle id="east.8" x="1001.60" y="12.62" type="car"/>
        <vehicle id="east.9" x="922.18" y="-1.60" type="car"/>
        <vehicle id="north.5" x="117.99" y="601.60" type="car"/>
        <vehicle id="north.6" x="138.06" y="601.60" type="car"/>
        <vehicle id="north.7" x="158.87" y="601.60" type="car"/>
        <vehicle id="north.8" x="179.64" y="601.60" type="car"/>
        <vehicle id="south.3" x="847.53" y="-1.60" type="car"/>
        <vehicle id="south.4" x="823.48" y="-1.60" type="car"/>
        <vehicle id="south.5" x="479.80" y="-1.60" type="car"/>
        <vehicle id="south.6" x="458.62" y="-1.60" type="car"/>
        <vehicle id="south.7" x="436.44" y="-1.60" type="car"/>
        <vehicle id="south.8" x="410.32" y="-1.60" type="car"/>
        <vehicle id="south.9" x="387.87" y="-1.60" type="car"/>
        <vehicle id="west.5" x="-1.60" y="115.54" type="car"/>
        <vehicle id="west.6" x="-1.60" y="331.10" type="car"/>
        <vehicle id="west.7" x="265.95" y="201.60" type="car"/>
        <vehicle id="west.8" x="456.52" y="201.60" type="car"/>
        <vehicle id="west.9" x="447.43" y="401.60" type="car"/>
    </timestep>
    <timestep time="200.00">
        <vehicle id="bus.2" x="597.73" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="267.96" y="198.40" type="bus"/>
        <vehicle id="east.10" x="855.04" y="-1.60" type="car"/>
        <vehicle id="east.11" x="636.76" y="-1.60" type="car"/>
        <vehicle id="east.5" x="1001.60" y="592.40" type="car"/>
        <vehicle id="east.6" x="1001.60" y="531.02" type="car"/>
        <vehicle id="east.7" x="1001.60" y="146.90" type="car"/>
        <vehicle id="east.8" x="1001.60" y="57.55" type="car"/>
        <vehicle id="east.9" x="973.13" y="-1.60" type="car"/>
        <vehicle id="north.5" x="74.40" y="601.60" type="car"/>
        <vehicle id="north.6" x="94.64" y="601.60" type="car"/>
        <vehicle id="north.7" x="114.47" y="601.60" type="car"/>
        <vehicle id="north.8" x="135.98" y="601.60" type="car"/>
        <vehicle id="south.3" x="900.43" y="-1.60" type="car"/>
        <vehicle id="south.4" x="878.00" y="-1.60" type="car"/>
        <vehicle id="south.5" x="526.97" y="-1.60" type="car"/>
        <vehicle id="south.6" x="505.38" y="-1.60" type="car"/>
        <vehicle id="south.7" x="483.99" y="-1.60" type="car"/>
        <vehicle id="south.8" x="462.12" y="-1.60" type="car"/>
        <vehicle id="south.9" x="440.69" y="-1.60" type="car"/>
        <vehicle id="west.5" x="-1.60" y="62.28" type="car"/>
        <vehicle id="west.6" x="-1.60" y="283.61" type="car"/>
        <vehicle id="west.7" x="216.45" y="201.60" type="car"/>
        <vehicle id="west.8" x="411.36" y="201.60" type="car"/>
        <vehicle id="west.9" x="409.02" y="401.60" type="car"/>
    </timestep>
    <timestep time="204.00">
        <vehicle id="bus.2" x="636.20" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="322.14" y="198.40" type="bus"/>
        <vehicle id="east.10" x="907.86" y="-1.60" type="car"/>
        <vehicle id="east.11" x="691.94" y="-1.60" type="car"/>
        <vehicle id="east.6" x="1001.60" y="586.22" type="car"/>
        <vehicle id="east.7" x="1001.60" y="193.98" type="car"/>
        <vehicle id="east.8" x="1001.60" y="106.26" type="car"/>
        <vehicle id="east.9" x="1001.60" y="5.04" type="car"/>
        <vehicle id="north.5" x="31.00" y="601.60" type="car"/>
        <vehicle id="north.6" x="52.23" y="601.60" type="car"/>
        <vehicle id="north.7" x="71.82" y="601.60" type="car"/>
        <vehicle id="north.8" x="90.37" y="601.60" type="car"/>
        <vehicle id="south.3" x="953.11" y="-1.60" type="car"/>
        <vehicle id="south.4" x="930.22" y="-1.60" type="car"/>
        <vehicle id="south.5" x="573.50" y="-1.60" type="car"/>
        <vehicle id="south.6" x="552.27" y="-1.60" type="car"/>
        <vehicle id="south.7" x="530.16" y="-1.60" type="car"/>
        <vehicle id="south.8" x="507.75" y="-1.60" type="car"/>
        <vehicle id="south.9" x="486.87" y="-1.60" type="car"/>
        <vehicle id="west.5" x="-1.60" y="6.76" type="car"/>
        <vehicle id="west.6" x="-1.60" y="235.27" type="car"/>
        <vehicle id="west.7" x="177.78" y="201.60" type="car"/>
        <vehicle id="west.8" x="364.01" y="201.60" type="car"/>
        <vehicle id="west.9" x="370.53" y="401.60" type="car"/>
    </timestep>
    <timestep time="208.00">
        <vehicle id="bus.2" x="686.75" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="375.99" y="198.40" type="bus"/>
        <vehicle id="east.10" x="961.71" y="-1.60" type="car"/>
        <vehicle id="east.11" x="746.61" y="-1.60" type="car"/>
        <vehicle id="east.7" x="1001.60" y="239.80" type="car"/>
        <vehicle id="east.8" x="1001.60" y="155.80" type="car"/>
        <vehicle id="east.9" x="1001.60" y="44.68" type="car"/>
        <vehicle id="north.6" x="6.84" y="601.60" type="car"/>
        <vehicle id="north.7" x="28.99" y="601.60" type="car"/>
        <vehicle id="north.8" x="48.90" y="601.60" type="car"/>
        <vehicle id="south.4" x="983.96" y="-1.60" type="car"/>
        <vehicle id="south.5" x="622.24" y="-1.60" type="car"/>
        <vehicle id="south.6" x="600.73" y="-1.60" type="car"/>
        <vehicle id="south.7" x="579.53" y="-1.60" type="car"/>
        <vehicle id="south.8" x="557.31" y="-1.60" type="car"/>
        <vehicle id="south.9" x="534.54" y="-1.60" type="car"/>
        <vehicle id="west.6" x="-1.60" y="186.39" type="car"/>
        <vehicle id="west.7" x="124.23" y="201.60" type="car"/>
        <vehicle id="west.8" x="312.70" y="201.60" type="car"/>
        <vehicle id="west.9" x="322.84" y="401.60" type="car"/>
    </timestep>
    <timestep time="212.00">
        <vehicle id="bus.2" x="741.57" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="401.21" y="204.48" type="bus"/>
        <vehicle id="east.10" x="1001.31" y="1.20" type="car"/>
        <vehicle id="east.11" x="800.92" y="-1.60" type="car"/>
        <vehicle id="east.7" x="1001.60" y="286.24" type="car"/>
        <vehicle id="east.8" x="1001.60" y="204.93" type="car"/>
        <vehicle id="east.9" x="1001.60" y="97.38" type="car"/>
        <vehicle id="south.5" x="669.87" y="-1.60" type="car"/>
        <vehicle id="south.6" x="649.81" y="-1.60" type="car"/>
        <vehicle id="south.7" x="629.43" y="-1.60" type="car"/>
        <vehicle id="south.8" x="607.74" y="-1.60" type="car"/>
        <vehicle id="south.9" x="585.13" y="-1.60" type="car"/>
        <vehicle id="west.6" x="-1.60" y="138.16" type="car"/>
        <vehicle id="west.7" x="71.06" y="201.60" type="car"/>
        <vehicle id="west.8" x="262.27" y="201.60" type="car"/>
        <vehicle id="west.9" x="275.72" y="401.60" type="car"/>
    </timestep>
    <timestep time="216.00">
        <vehicle id="bus.2" x="787.73" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="401.60" y="240.82" type="bus"/>
        <vehicle id="east.10" x="1001.60" y="39.72" type="car"/>
        <vehicle id="east.11" x="854.89" y="-1.60" type="car"/>
        <vehicle id="east.7" x="1001.60" y="332.93" type="car"/>
        <vehicle id="east.8" x="1001.60" y="254.05" type="car"/>
        <vehicle id="east.9" x="1001.60" y="149.73" type="car"/>
        <vehicle id="south.5" x="716.00" y="-1.60" type="car"/>
        <vehicle id="south.6" x="695.09" y="-1.60" type="car"/>
        <vehicle id="south.7" x="674.86" y="-1.60" type="car"/>
        <vehicle id="south.8" x="654.18" y="-1.60" type="car"/>
        <vehicle id="south.9" x="633.87" y="-1.60" type="car"/>
        <vehicle id="west.6" x="-1.60" y="89.37" type="car"/>
        <vehicle id="west.7" x="18.77" y="201.60" type="car"/>
        <vehicle id="west.8" x="214.72" y="201.60" type="car"/>
        <vehicle id="west.9" x="227.88" y="401.60" type="car"/>
    </timestep>
    <timestep time="220.00">
        <vehicle id="bus.2" x="809.72" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="401.60" y="289.58" type="bus"/>
        <vehicle id="east.10" x="1001.60" y="97.17" type="car"/>
        <vehicle id="east.11" x="909.84" y="-1.60" type="car"/>
        <vehicle id="east.7" x="1001.60" y="377.72" type="car"/>
        <vehicle id="east.8" x="1001.60" y="302.96" type="car"/>
        <vehicle id="east.9" x="1001.60" y="202.46" type="car"/>
        <vehicle id="south.5" x="762.98" y="-1.60" type="car"/>
        <vehicle id="south.6" x="742.48" y="-1.60" type="car"/>
        <vehicle id="south.7" x="721.31" y="-1.60" type="car"/>
        <vehicle id="south.8" x="699.51" y="-1.60" type="car"/>
        <vehicle id="south.9" x="678.65" y="-1.60" type="car"/>
        <vehicle id="west.6" x="-1.60" y="41.28" type="car"/>
        <vehicle id="west.7" x="-1.60" y="188.23" type="car"/>
        <vehicle id="west.8" x="177.42" y="201.60" type="car"/>
        <vehicle id="west.9" x="191.49" y="401.60" type="car"/>
    </timestep>
    <timestep time="224.00">
        <vehicle id="bus.2" x="847.11" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="401.60" y="343.97" type="bus"/>
        <vehicle id="east.10" x="1001.60" y="154.91" type="car"/>
        <vehicle id="east.11" x="964.59" y="-1.60" type="car"/>
        <vehicle id="east.7" x="1001.60" y="422.23" type="car"/>
        <vehicle id="east.8" x="1001.60" y="352.09" type="car"/>
        <vehicle id="east.9" x="1001.60" y="257.05" type="car"/>
        <vehicle id="south.5" x="809.82" y="-1.60" type="car"/>
        <vehicle id="south.6" x="788.55" y="-1.60" type="car"/>
        <vehicle id="south.7" x="768.99" y="-1.60" type="car"/>
        <vehicle id="south.8" x="746.15" y="-1.60" type="car"/>
        <vehicle id="south.9" x="724.57" y="-1.60" type="car"/>
        <vehicle id="west.7" x="-1.60" y="140.75" type="car"/>
        <vehicle id="west.8" x="125.43" y="201.60" type="car"/>
        <vehicle id="west.9" x="144.70" y="401.60" type="car"/>
    </timestep>
    <timestep time="228.00">
        <vehicle id="bus.2" x="897.37" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="401.60" y="392.72" type="bus"/>
        <vehicle id="east.10" x="1001.60" y="214.61" type="car"/>
        <vehicle id="east.11" x="1000.86" y="0.36" type="car"/>
        <vehicle id="east.7" x="1001.60" y="468.49" type="car"/>
        <vehicle id="east.8" x="1001.60" y="401.58" type="car"/>
        <vehicle id="east.9" x="1001.60" y="309.35" type="car"/>
        <vehicle id="south.5" x="856.13" y="-1.60" type="car"/>
        <vehicle id="south.6" x="835.86" y="-1.60" type="car"/>
        <vehicle id="south.7" x="815.53" y="-1.60" type="car"/>
        <vehicle id="south.8" x="792.64" y="-1.60" type="car"/>
        <vehicle id="south.9" x="772.21" y="-1.60" type="car"/>
        <vehicle id="west.7" x="-1.60" y="87.87" type="car"/>
        <vehicle id="west.8" x="74.54" y="201.60" type="car"/>
        <vehicle id="west.9" x="98.06" y="401.60" type="car"/>
    </timestep>
    <timestep time="232.00">
        <vehicle id="bus.2" x="952.26" y="398.40" type="bus"/>
        <vehicle id="bus.3" x="425.45" y="398.40" type="bus"/>
        <vehicle id="east.10" x="1001.60" y="272.43" type="car"/>
        <vehicle id="east.11" x="1001.60" y="33.70" type="car"/>
        <vehicle id="east.7" x="1001.60" y="515.16" type="car"/>
        <vehicle id="east.8" x="1001.60" y="451.16" type="car"/>
        <vehicle id="east.9" x="1001.60" y="361.57" type="car"/>
        <vehicle id="south.5" x="903.62" y="-1.60" type="car"/>
        <vehicle id="south.6" x="881.36" y="-1.60" type="car"/>
        <vehicle id="south.7" x="861.63" y="-1.60" type="car"/>
        <vehicle id="south.8" x="840.69" y="-1.60" type="car"/>
        <vehicle id="south.9" x="818.78" y="-1.60" type="car"/>
        <vehicle id="west.7" x="-1.60" y="34.72" type="car"/>
        <vehicle id="west.8" x="21.99" y="201.60" type="car"/>
        <vehicle id="west.9" x="50.48" y="401.60" type="car"/>
    </timestep>
    <timestep time="236.00">
        <vehicle id="bus.3" x="466.57" y="398.40" type="bus"/>
        <vehicle id="east.10" x="1001.60" y="331.36" type="car"/>
        <vehicle id="east.11" x="1001.60" y="86.76" type="car"/>
        <vehicle id="east.7" x="1001.60" y="562.52" type="car"/>
        <vehicle id="east.8" x="1001.60" y="502.02" type="car"/>
        <vehicle id="east.9" x="1001.60" y="414.84" type="car"/>
        <vehicle id="south.5" x="951.13" y="-1.60" type="car"/>
        <vehicle id="south.6" x="929.50" y="-1.60" type="car"/>
        <vehicle id="south.7" x="908.01" y="-1.60" type="car"/>
        <vehicle id="south.8" x="885.60" y="-1.60" type="car"/>
        <vehicle id="south.9" x="863.34" y="-1.60" type="car"/>
        <vehicle id="west.8" x="-1.50" y="193.53" type="car"/>
        <vehicle id="west.9" x="9.41" y="401.60" type="car"/>
    </timestep>
</fcd-export>
